NAME linear
ROWS
 N  OBJ
 L  L0
 L  F1
 L  F2
 G  F3
COLUMNS
    MARKER    'MARKER'  'INTORG'
    x         OBJ       -1
    x         L0        1
    x         F1        -3
    x         F2        1
    x         F3        2
    MARKER    'MARKER'  'INTEND'
    MARKER    'MARKER'  'INTORG'
    y         OBJ       -10
    y         L0        1
    y         F1        2
    y         F2        2
    y         F3        7
    MARKER    'MARKER'  'INTEND'
RHS
    RHS       L0        12
    RHS       F1        3
    RHS       F2        10
    RHS       F3        12
BOUNDS
 LO BOUND     x         0
 UP BOUND     x         10
 LO BOUND     y         0
 UP BOUND     y         5
ENDATA
