"""Makes up a shop's clicks, orders and products, for docs/shop.md. Usage: shop_data.py FOLDER"""

import datetime
import random
import sys
from pathlib import Path

CATEGORIES = ["tea", "coffee", "jam", "bread", "cheese", "soap"]
PRODUCTS_EACH = 40
VISITORS = 2000
CLICKS = 30_000
ORDERS = 3000
START = datetime.datetime(2024, 3, 1)


def products() -> list[str]:
    return [f"{category}-{number},{category.title()} {number},{2 + number % 7}.50,"
            f"{category}|brand-{number % 5}"
            + ("|clearance" if number % 10 == 9 else "")
            for category in CATEGORIES for number in range(PRODUCTS_EACH)]


def clicks() -> list[str]:
    """Each visitor mostly keeps to one category, and often looks next at a nearby product."""
    draw = random.Random(1)
    last: dict[int, int] = {}
    rows = []
    for minute in range(CLICKS):
        visitor = draw.randrange(VISITORS)
        loyal = draw.random() < 0.9
        category = CATEGORIES[visitor % len(CATEGORIES)] if loyal else draw.choice(CATEGORIES)
        if visitor in last and draw.random() < 0.6:
            last[visitor] = (last[visitor] + draw.randint(1, 3)) % PRODUCTS_EACH
        else:
            last[visitor] = int(PRODUCTS_EACH * draw.random() ** 2)
        time = START + datetime.timedelta(minutes=minute)
        rows.append(f"visitor-{visitor},{category}-{last[visitor]},{time.isoformat()}Z")
    return rows


def orders() -> list[str]:
    """Tea is bought with jam, coffee with bread, and cheese with soap."""
    draw = random.Random(2)
    rows = []
    for order in range(ORDERS):
        visitor = draw.randrange(VISITORS)
        pair = next(each for each in (("tea", "jam"), ("coffee", "bread"), ("cheese", "soap"))
                    if CATEGORIES[visitor % len(CATEGORIES)] in each)
        time = START + datetime.timedelta(minutes=CLICKS + order)
        rows += [f"visitor-{visitor},{category}-{int(PRODUCTS_EACH * draw.random() ** 2)},"
                 f"{time.isoformat()}Z,buy" for category in pair]
    return rows


def main(folder: Path) -> None:
    for name, rows in [("products", ["item,title,price,tags", *products()]),
                       ("clicks", ["user,item,time", *clicks()]),
                       ("orders", ["user,item,time,type", *orders()])]:
        (folder / f"{name}.csv").write_text("\n".join(rows) + "\n")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
