Route #1: 2 3
Route #2: 4
Cost: 172.25
Fleets: 1 2
Ties: optimistic
