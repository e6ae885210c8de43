"""A cap on the calls that an audit makes of each player's functions."""

from stackelberg.games.model.game import Game

FEWEST_CALLS = 1000
RESERVE = 400  # for the verdict itself, which compares a few pairs of points
SHARE_FOR_REGRET = 0.8  # the search among ties gets the rest


def limit_calls(game: Game, cap: int | None, share: float) -> None:
    """Let searches go on until they have used ``share`` of what the cap leaves them."""
    for player in game.players:
        if cap is not None and player.opaque:
            player.most_evaluations = share * (cap - RESERVE)
