"""The totals of a record, and what differs between two."""

import gzip
import json
import math

import pandas as pd

SIGNIFICANT = math.log(100)
_ANSWER = "periods", "shapes", "log_odds", "probabilities", "flags"


def read(path):
    with (gzip.open if path.suffix == ".gz" else open)(path, "rt") as file:
        rows = list(map(json.loads, file))
    return {(row["set"], row["star"]): row for row in rows}


def _scores(row):
    """What a star adds to its set's totals.

    In an extraction ``right`` counts planets, and a false alarm is an uncatalogued
    orbit that is shorter than the data. Otherwise it is a significant period with no
    flag, in a star that has none.
    """
    matches, n_true = row["matches"], row["n_true"]
    listed = len({true for each in matches for true in each})
    if row["extracted"]:
        signals = zip(matches, row["periods"], row["shapes"], strict=True)
        right, alarms = (
            listed,
            sum(
                not hit and shape == "keplerian" and period < row["baseline"]
                for hit, period, shape in signals
            ),
        )
    else:
        n_true, listed, right = min(n_true, 1), min(listed, 1), int(bool(matches[0]))
        alarms = not n_true and row["log_odds"][0] > SIGNIFICANT and not row["flags"][0]
    stated = list(zip(matches, row["probabilities"], strict=False)) if n_true else []
    sure = [bool(hit) for hit, probability in stated if probability > 0.99]
    likely = [bool(hit) for hit, probability in stated if 0.8 < probability <= 0.99]
    return {
        "stars": 1,
        "periodic": n_true,
        "right": right,
        "listed": listed,
        "false alarms": int(alarms),
        "over 0.99": len(sure),
        "of those right": sum(sure),
        "0.8 to 0.99": len(likely),
        "of these right": sum(likely),
        "seconds": row["seconds"],
    }


def totals(record, by=("set",)):
    rows = [{k: row[k] for k in by} | _scores(row) for row in record.values()]
    table = pd.DataFrame(rows).groupby(list(by), sort=False).sum()
    if len(by) == 1:
        table.loc["all"] = table.sum()
    return table.round().astype(int)


def show(record):
    by_kind = totals({k: r for k, r in record.items() if r["kind"]}, ("set", "kind"))
    first = pd.DataFrame(
        {"set": row["set"], "stated": row["probabilities"][0]}
        for row in record.values()
        if row["n_true"] and not row["extracted"]
    )
    by_set = totals(record)
    if len(first):
        by_set["mean probability"] = first.groupby("set")["stated"].mean().round(2)
    print(by_kind.sort_index().to_string(), by_set.to_string(na_rep=""), sep="\n\n")


def _has_changed(old, new):
    """Whether a user would see another answer, and not only other digits."""
    before, after = (_scores(row) | {"seconds": 0} for row in (old, new))
    if before != after or old["shapes"] != new["shapes"]:
        return True
    firsts = zip(*(row[k] for k in _ANSWER[:4] for row in (old, new)), strict=False)
    return any(
        abs(1 / p - 1 / q) * old["baseline"] > 0.5
        or (a > SIGNIFICANT) != (b > SIGNIFICANT)
        or abs(x - y) > 0.2
        for p, q, _, _, a, b, x, y in firsts
    )


def _text(row):
    signals = zip(*(row[name] for name in _ANSWER), row["matches"], strict=False)
    shown = [
        f"{period:.6g}{'*' * bool(hit)} {shape} odds {odds:.1f} p {probability:.3f}"
        + f" [{flags}]" * bool(flags)
        for period, shape, odds, probability, flags, hit in signals
    ]
    others = list(zip(row["periods"], row["matches"], strict=True))[len(shown) :]
    return "; ".join(shown + [f"{p:.6g}{'*' * bool(hit)}" for p, hit in others])


def compare(old, new, is_exact=False):
    """Print the stars that changed and both records' totals, for the shared stars."""
    shared = [key for key in old if key in new]
    if not shared:
        raise SystemExit("The records have no star in common")
    changed = [
        key
        for key in shared
        if any(old[key][name] != new[key][name] for name in _ANSWER)
        and (is_exact or _has_changed(old[key], new[key]))
    ]
    for key in sorted(changed):
        gain = _scores(new[key])["right"] - _scores(old[key])["right"]
        verdict = "LOST" if gain < 0 else "GAINED" if gain > 0 else "changed"
        print(f"{verdict} {' '.join(key)}")
        print(f"    {_text(old[key])}\n -> {_text(new[key])}")
    before, after = (totals({k: each[k] for k in shared}) for each in (old, new))
    moved = before.astype(str) + " > " + after.astype(str)
    print(moved.where(before != after, before).to_string())
    print(f"{len(changed)} of {len(shared)} stars changed. * marks a right period.")
    return len(changed)
