"""Which followers depend on which."""

import networkx as nx

from stackelberg.games.model.game import Game


def dependency_graph(game: Game) -> nx.DiGraph:
    """Followers by index, with an edge from each to those that read its variables.

    A function reads what its player declares in ``uses``, and everything if that is left out.
    A follower with its own solver also reads whatever it declares.
    """
    graph = nx.DiGraph()
    graph.add_nodes_from(range(len(game.followers)))
    for reader, player in enumerate(game.followers):
        read = {game.names[column] for column in player.uses}
        if player.stated.solver is not None:
            read.update(player.stated.uses or ())
        for owner, other in enumerate(game.followers):
            if owner != reader and not read.isdisjoint(other.names):
                graph.add_edge(owner, reader)
    return graph


def follower_groups(game: Game) -> list[tuple[int, ...]]:
    """Followers that depend on each other in a circle, each group after those it depends on."""
    groups = nx.condensation(dependency_graph(game))
    members = {node: tuple(sorted(groups.nodes[node]["members"])) for node in groups}
    return [members[node] for node in nx.lexicographical_topological_sort(groups, members.get)]


def are_independent(game: Game) -> bool:
    """Whether no follower reads another's variables."""
    return not dependency_graph(game).number_of_edges()
