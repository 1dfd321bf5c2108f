"""Circles and chains that only look-ahead or the night batch can settle."""


def circle(world):
    """More stock than exists, for more than the poorest member may owe. Some have a weak link."""
    parties = world.rng.sample(world.members, world.rng.randint(2, 4))
    terms = {"isin": world.security(), "settlement_date": world.day(0, world.pick([0, 0, 1]))}
    quantity, cash = world.rng.randint(2, 4) * 1_000_000, world.pick([None, 400_000])
    for pair in zip(parties, [*parties[1:], parties[0]], strict=True):
        hop = {"quantity": quantity - world.pick([0, 0, 0, 0, 500]), "consideration": cash}
        world.agree(pair, "ADVN", roles="DR", reference=world.reference(), **terms, **hop)


def rivals(world):
    """Sales of one holding, which is too small for them all."""
    row = world.pick(r for r in world.view("balances") if r["participant"] in world.members)
    seller, held = row["participant"], int(row["available"].partition(".")[0])
    terms = {"isin": row["isin"], "settlement_date": world.day(1, 1)}
    for _ in range(3):
        buyer = world.pick(name for name in world.members if name != seller)
        sale = {"quantity": held * world.rng.randint(30, 70) // 100 + 1}
        sale["consideration"] = world.amount(1, 50_000)
        world.agree(
            (seller, buyer), "ADVN", roles="DR", reference=world.reference(), **terms, **sale
        )


ACTIONS = {circle: 2, rivals: 1}
