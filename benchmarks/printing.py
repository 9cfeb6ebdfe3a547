"""The benchmarks' tables, as Markdown."""


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def synthetic_table(title, *columns):
    print(f"\n{title} (synthetic weather)\n")
    row(*columns)
    row(*["---"] * len(columns))
