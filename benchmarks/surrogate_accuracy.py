"""`auto` beside the peers on the sample tables, and how often its 95% interval holds."""

import pickle

import numpy as np
from peers import PEERS, TABLES, splits, table, unit_box
from work import WORK

import aerodb


def rmse(errors):
    """For each output: the mean over seeds, or over all points for leave-one-out."""
    if len(errors[0]) == 1:
        errors = [np.vstack(errors)]
    return np.mean([np.sqrt(np.mean(error**2, axis=0)) for error in errors], axis=0)


def geometric_mean(values):
    return float(np.exp(np.mean(np.log(values))))


def peer_errors():
    """They take a quarter of an hour, so they are kept."""
    if (kept := WORK / "peers.pkl").exists():
        return pickle.loads(kept.read_bytes())
    errors = {}
    for name in TABLES:
        x, y, _ = table(name)
        unit = unit_box(x)
        for peer, fit in PEERS.items():
            errors[name, peer] = [
                np.column_stack(
                    [fit(unit[train], column[train])(unit[test]) - column[test] for column in y.T]
                )
                for train, test in splits(len(x))
            ]
    kept.write_bytes(pickle.dumps(errors))
    return errors


def main():
    peers, ratios, strict = peer_errors(), [], []
    for name in TABLES:
        x, y, outputs = table(name)
        errors, held = [], []
        for train, test in splits(len(x)):
            model = aerodb.surrogates.fit(x[train], y[train])
            errors.append(model(x[test]) - y[test])
            held.append(np.abs(errors[-1]) <= 1.96 * model.std(x[test]))
        own, theirs = rmse(errors), {peer: rmse(peers[name, peer]) for peer in PEERS}
        best = min(theirs, key=lambda peer: geometric_mean(theirs[peer]))
        each = own / np.min(list(theirs.values()), axis=0)
        ratios.append(geometric_mean(own / theirs[best]))
        strict.append(geometric_mean(each))
        print(f"{name}: {ratios[-1]:.2f} of {best}; {strict[-1]:.2f} of each output's best peer")
        for output, ratio, share in zip(outputs, each, np.vstack(held).mean(axis=0)):
            print(f"    {output}: {ratio:.2f}, interval holds {share:.1%}")
    print(
        f"geometric mean: {geometric_mean(ratios):.2f}; against each output's best "
        f"{geometric_mean(strict):.2f}"
    )


if __name__ == "__main__":
    main()
