import random

import pytest

import stackelberg as sb
from stackelberg import from_pyomo, load_into_pyomo
from stackelberg.games.model.expressions.parser import parse_comparison, parse_expression
from stackelberg.games.model.expressions.tape import Tape

pyo = pytest.importorskip("pyomo.environ")
gdp = pytest.importorskip("pyomo.gdp")


@pytest.fixture
def model():
    """Moore and Bard's example, whose optimum is -22 at (2, 2)."""
    m = pyo.ConcreteModel(name="moore")
    m.x = pyo.Var(domain=pyo.NonNegativeIntegers, bounds=(0, 10))
    m.weight = pyo.Param(initialize=10, mutable=True)
    m.lower = pyo.Block()
    m.lower.y = y = pyo.Var(domain=pyo.Integers, bounds=(0, 5))
    m.lower.idle = pyo.Var(bounds=(0, 1))
    m.lower.cost = pyo.Objective(expr=y)
    m.lower.rows = pyo.ConstraintList()
    for a, b, limit in [(-25, 20, 30), (1, 2, 10), (2, -1, 15), (-2, -10, -15)]:
        m.lower.rows.add(a * m.x + b * y <= limit)
    m.gain = pyo.Objective(expr=m.x + m.weight * y, sense=pyo.maximize)
    return m


def test_a_model_is_solved_and_gets_its_answer_back(model):
    model.lower.cost.deactivate()
    problem = from_pyomo(model, leader=model, followers=[model.lower])
    lower = [model.lower.cost, model.lower.y, model.lower.idle, model.lower.rows]
    assert problem == from_pyomo(model, leader=[model.x, model.gain], followers=[lower])
    load_into_pyomo(model, sb.solve(problem))
    assert (model.x.value, model.lower.y.value, pyo.value(model.gain)) == (2, 2, 22)


def test_expressions_keep_their_values():
    m = pyo.ConcreteModel()
    m.x = x = pyo.Var(["a b", "c"], [1, 2], bounds=(0.5, None))
    x["c", 2].fix(3)
    m.part = pyo.Expression(expr=pyo.exp(-x["c", 1]) / (1 + x["a b", 1]))
    m.goal = pyo.Objective(expr=m.part ** x["c", 2] - abs(2 ** x["a b", 2]) * pyo.log10(x["c", 1]))
    m.band = pyo.Constraint(expr=(1, pyo.sqrt(x["c", 1]) - x["a b", 1], 2))
    m.off = pyo.Constraint(expr=x["c", 1] == 9)
    m.off.deactivate()
    problem = from_pyomo(m, leader=m)
    point = dict(zip(problem.variables, [0.6, 1.7, 2.9], strict=True))
    load_into_pyomo(m, point)
    verdict, body = sb.validate(problem, point), pyo.value(m.band.body)
    assert verdict.leader_objective == pytest.approx(pyo.value(m.goal))
    assert [row.residual for row in verdict.constraints] == pytest.approx([1 - body, body - 2])


def test_a_variable_can_stand_for_a_price():
    m = pyo.ConcreteModel()
    m.bid, m.own, m.price = pyo.Var(bounds=(20, 100)), pyo.Var([0], bounds=(0, 9)), pyo.Var([0])
    m.profit = pyo.Objective(expr=(m.price[0] - 20) * m.own[0], sense=pyo.maximize)
    m.cost = pyo.Objective(expr=m.bid * m.own[0])
    m.balance = pyo.Constraint([0], rule=lambda m, hour: m.own[hour] >= 3)
    market = [m.cost, m.own, m.balance]
    problem = from_pyomo(m, leader=m, followers=[market], prices=[(m.price, m.balance)])
    assert problem.prices == {"price[0]": "`own[0]` >= 3"}
    assert list(problem.leader.variables) == ["bid"]


@pytest.mark.parametrize(
    ("extra", "fault"),
    [
        (lambda m: pyo.Constraint(expr=pyo.floor(m.x) <= 1), "extra: uses floor"),
        (lambda m: pyo.Constraint(expr=pyo.Expr_if(m.x >= 1, 1, m.x) <= 1), "extra: uses Expr_if"),
        (lambda m: pyo.LogicalConstraint(), "extra: is a LogicalConstraint"),
        (lambda m: pyo.Objective(expr=m.x), "leader: needs one objective, and has gain, extra"),
        (lambda m: pyo.Var(domain=pyo.Set(initialize=[1, 2, 5])), "extra: has a domain"),
        (lambda m: pyo.Var(domain=pyo.RangeSet(0.5, 3.5)), "extra: has a domain"),
        (lambda m: pyo.Var(domain=pyo.RangeSet(0, 6, 2)), "extra: has a domain"),
        (lambda m: pyo.SOSConstraint(var=pyo.Reference(m.x), sos=1), "extra: is a SOSConstraint"),
        (lambda m: gdp.Disjunct(), "extra: is a Disjunct"),
        (lambda m: pyo.Constraint(expr=(m.x, m.lower.y, 4)), "extra: .*variable"),
        (lambda m: pyo.Constraint(expr=m.outside(m.x) <= 1), "extra: uses outside"),
        (lambda m: pyo.Constraint(expr=m.unset + m.x <= 1), "extra: .*not been set"),
        (lambda m: piecewise(m, "SOS2"), "extra.SOS2.*: is a SOSConstraint"),
    ],
)
def test_what_cannot_be_translated_is_refused_by_name(model, extra, fault):
    model.outside, model.unset = pyo.ExternalFunction(abs), pyo.Expression()
    model.extra = extra(model)
    with pytest.raises(sb.InputError, match=fault):
        from_pyomo(model, leader=model, followers=[model.lower])


def test_nothing_is_left_out_or_loaded_in_silence(model):
    lower = model.lower
    with pytest.raises(sb.InputError, match=r"lower.rows\[1\]: is given to no player"):
        from_pyomo(model, leader=[model.x, model.gain], followers=[[lower.cost, lower.y]])
    with pytest.raises(sb.InputError, match="gain: uses the variable x, which is given to no"):
        from_pyomo(model, leader=[model.gain], followers=[lower])
    problem = from_pyomo(model, leader=model, followers=[lower])
    with pytest.raises(sb.InputError, match="not valid"):
        load_into_pyomo(model, sb.validate(problem, {"x": 2, "lower.y": 4, "lower.idle": 0}))
    assert model.x.value is None


def piecewise(m, form):
    points = {"pw_pts": [0, 2, 5, 10], "f_rule": [0, 4, 1, 5], "pw_constr_type": "EQ"}
    return pyo.Piecewise(m.lower.y, m.x, pw_repn=form, **points)


def random_model(draw):
    """A tree of blocks that use each other's variables. The follower has ``f``."""
    m = pyo.ConcreteModel()
    m.p = pyo.Param(initialize=9, mutable=True)
    m.f, m.g = pyo.Block(), pyo.Block([1, "1"])
    m.f.inner = pyo.Block([1, 2])
    m.f.inner[1].deep = pyo.Block()
    blocks = list(m.block_data_objects())
    domains = [pyo.Reals, pyo.NonNegativeIntegers, pyo.Binary, pyo.UnitInterval, pyo.RangeSet(4)]
    for block in blocks:
        block.v = pyo.Var(["a b", "a_b"], domain=draw.choice(domains), bounds=(-m.p, 2 * m.p))
        if draw.random() < 0.4:
            block.v["a_b"].fix(1)
    every = list(m.component_data_objects(pyo.Var))

    def formula():
        a, b, c = draw.sample(every, 3)
        shapes = [a - m.p * b, a * b / (c + m.p), pyo.exp(-a) - b**m.p, abs(a - 2) ** 2 - (b - c)]
        return draw.choice(shapes)

    for block in blocks:
        block.view = pyo.Reference(draw.choice(blocks).v)
        block.e = pyo.Expression(expr=formula())
        rows = [(-m.p, block.e, 3), block.e == m.p, m.p <= 2 * block.e, formula() >= block.e]
        block.rows = pyo.Constraint(range(4), rule=lambda _, row, rows=rows: rows[row])
        block.rows[draw.randrange(4)].deactivate()
    m.goal, m.f.goal = (pyo.Objective(expr=formula() + block.e) for block in (m, m.f))
    for block in draw.sample([*blocks[1:], m.g, m.f.inner], 2):
        if block is not m.f:
            block.deactivate()
    m.p = 2
    return m


@pytest.mark.parametrize("seed", range(15))
def test_a_tree_of_blocks_has_the_rows_bounds_and_values_that_pyomo_gives_it(seed):
    draw = random.Random(seed)
    m = random_model(draw)
    claim = draw.choice([m.f, [m.f.goal, m.f.v, m.f.rows, m.f.inner]])
    problem = from_pyomo(m, leader=m, followers=[claim])
    point = {name: draw.uniform(0.5, 2) for name in problem.variables}
    load_into_pyomo(m, point)

    def value(tree):
        return Tape([tree], list(point)).run(list(point.values()))[0]

    for player, block in [(problem.leader, m), (problem.followers[0], m.f)]:
        rows = block.component_data_objects(pyo.Constraint, active=True)
        expected = [
            pyo.value(row.body) - bound
            for row in rows
            if row.name.startswith("f.") == (block is m.f)
            for bound in {row.lb, row.ub} - {None}
        ]
        found = [value(parse_comparison(text).residual) for text in player.constraints]
        assert sorted(map(abs, found)) == pytest.approx(sorted(map(abs, expected)))
        assert value(parse_expression(player.minimize)) == pytest.approx(pyo.value(block.goal))
        for name, box in player.variables.items():
            variable = m.find_component(name)
            assert name.startswith("f.") == (block is m.f)
            assert (box.lower, box.upper, box.integer) == (*variable.bounds, variable.is_integer())


def test_a_deactivated_block_is_left_out_unless_it_holds_the_objective(model, caplog):
    lower = model.lower
    before = from_pyomo(model, leader=model, followers=[lower])
    model.rules = pyo.Block([1, 2])
    for least, block in model.rules.items():
        block.row = pyo.Constraint(expr=lower.y >= least)
    model.rules[2].deactivate()
    lower.deactivate()
    for rules in (model.rules, [model.rules[1], model.rules[2]], model.rules[:].row):
        caplog.clear()
        after = from_pyomo(model, leader=model, followers=[[lower, rules]])
        rows = [*before.followers[0].constraints, "`lower.y` >= 1"]
        assert (list(after.followers[0].constraints), after.leader) == (rows, before.leader)
        assert "rules[2] is deactivated" in caplog.text


def test_a_reference_gives_a_block_only_a_variable_that_nobody_has(model):
    model.lower.view = pyo.Reference(model.x)
    assert list(from_pyomo(model, leader=model, followers=[model.lower]).leader.variables) == ["x"]
    model.other = pyo.Var(bounds=(0, 1))
    model.gain.expr += model.other
    problem = from_pyomo(model, leader=[model.gain, model.other], followers=[model.lower])
    assert "x" in problem.followers[0].variables


def test_a_piecewise_function_without_sos_keeps_its_values(model):
    model.lower.deactivate()
    model.curve = piecewise(model, "INC")
    model.x.fix(5)
    assert sb.solve(from_pyomo(model, leader=model)).variables["lower.y"] == 1


def test_a_part_of_another_model_or_a_price_given_twice_is_refused(model):
    twin = model.clone()
    with pytest.raises(sb.InputError, match="lower belongs to another model"):
        from_pyomo(model, leader=model, followers=[twin.lower])
    model.price = pyo.Var()
    prices = [(model.price, model.lower.rows[row]) for row in (1, 2)]
    with pytest.raises(sb.InputError, match="price: is in prices twice"):
        from_pyomo(model, leader=model, followers=[model.lower], prices=prices)
