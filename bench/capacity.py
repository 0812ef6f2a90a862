"""One ranking model at the size of a large site, and how its time and memory grow."""

from peers import probe

# Users, clicks by each, and items. All have seven slices.
SHAPES = {
    "2,000,000 users": (2_000_000, 2, 100_000),
    "ten times the items": (2_000_000, 2, 1_000_000),
    "ten times the events": (2_000_000, 20, 100_000),
    "ten times the users": (20_000_000, 2, 100_000),
}

if __name__ == "__main__":
    for name, (users, each, items) in SHAPES.items():
        figures = probe("memory", users, each, items, 7)
        print(f"{name}: {users:,} users x {each} clicks, {items:,} items: "
              f"{1e6 * figures['click']:.1f} us a click, {figures['resident'] / 2 ** 30:.2f} GiB, "
              f"of which {figures['accounted'] / figures['resident']:.0%} is accounted", flush=True)
