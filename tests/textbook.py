"""The model written plainly, with dense matrices and no shortcut. It shares no code with netsim."""

import functools
import itertools
import math

import numpy as np
import scipy.linalg
import scipy.optimize


def covariance(antennas, x_m, y_m, ring_m):
    angle, spread = math.atan2(y_m, x_m), math.atan2(ring_m, math.hypot(x_m, y_m))
    nodes, weights = np.polynomial.legendre.leggauss(300)
    phases = np.outer(np.arange(antennas), np.sin(angle + spread * nodes))
    return scipy.linalg.toeplitz(np.exp(-1j * np.pi * phases) @ weights / 2)


def eigenbeam(matrix, energy=0.95):
    values, vectors = np.linalg.eigh(matrix)
    rank = 1 + np.argmax(np.cumsum(values[::-1]) >= energy * values.sum())
    return vectors[:, ::-1][:, :rank]


def equivalent(beam, own, victims, streams):
    """D and each victim's I, by the matrix form of the deterministic equivalent."""
    rank = beam.shape[1]
    seen, *others = (beam.conj().T @ matrix @ beam for matrix in (own, *victims))
    if rank == 1:
        return seen.real.item(), np.array([other.real.item() for other in others])

    def resolvent(m):
        return np.linalg.inv(streams / rank * seen / m + np.eye(rank))

    top = np.trace(seen).real
    m = scipy.optimize.brentq(
        lambda m: np.trace(seen @ resolvent(m)).real / rank - m, 1e-9 * top, top, xtol=1e-14 * top
    )
    t = resolvent(m)
    f = streams / rank**2 * np.trace(seen @ t @ seen @ t).real / m**2
    return rank * m, np.array([np.trace(seen @ t @ other @ t).real for other in others]) / (
        rank * m * (1 - f)
    )


def overlap(first, second):
    meet = first[0] <= second[1] and second[0] <= first[1]
    return meet or (first[1] == 1 and second[0] == -1) or (second[1] == 1 and first[0] == -1)


def kappas(network, groups):
    """Each link's signal, over the strongest interference that it causes times that which it receives."""
    cell_of = {home: cell for cell, home in enumerate(network.home_groups.tolist(), start=1)}
    streams = sum(network.macro_streams[group] for group in groups if group not in cell_of)
    power = np.empty((len(groups), len(groups)))  # [victim, source]
    for (row, victim), (column, source) in itertools.product(enumerate(groups), repeat=2):
        if source in cell_of:
            gain = network.path_gain[victim, cell_of[source]] * (
                network.small_gain[source] if row == column else 1
            )
            power[row, column] = gain * network.small_power / network.small_streams[source]
        else:
            gain = network.macro_gain[source] if row == column else network.leakage(source)[victim]
            power[row, column] = gain * network.macro_power / streams
    cross = power - np.diag(power.diagonal())
    with np.errstate(divide="ignore"):
        return power.diagonal() / (cross.max(axis=0) * cross.max(axis=1))


def tin_selection(network, priority):
    keys, homes, picks = network.scenario.macro, network.home_groups.tolist(), []
    macro = [group for group in range(len(priority)) if group not in homes]
    due = [group for group in macro if priority[group] >= priority[macro].max() - keys.airtime_slack]
    while True:
        room = sum(pick in macro for pick in picks) < keys.groups_per_slot
        left = sorted(set(homes + due * room) - set(picks))
        left = [group for group in left if (kappas(network, [*picks, group]) > 1).all()]
        if not left:
            return picks
        left = [group for group in left if priority[group] == priority[left].max()]
        if picks:
            picks.append(max(left, key=lambda group: np.log(kappas(network, [*picks, group])).sum()))
        else:
            picks.append(
                max(
                    left,
                    key=lambda group: network.snr(homes.index(group) + 1 if group in homes else 0)[group],
                )
            )


def drawn_slot(network, macro_groups, served_by_cell, rng, csi_error):
    """By group, each stream's (snr, macro_inr, small_inr), with every channel of the slot drawn in full."""
    keys = network.scenario

    def draw(*shape):
        return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / math.sqrt(2)

    def precoder(channel, error):
        return np.linalg.pinv((math.sqrt(1 - csi_error) * channel + math.sqrt(csi_error) * error).conj().T)

    users = {group: network.macro_streams[group] for group in macro_groups}
    users |= {group: network.small_streams[group] for group in served_by_cell.values()}
    roots = {group: _root(keys.macro.antennas, network.x_m[group], network.y_m[group]) for group in users}
    channels = {(group, 0): roots[group][0] @ draw(keys.macro.antennas, users[group]) for group in users}
    channels |= {
        (group, cell): draw(keys.small_cell.antennas, users[group])
        for group in users
        for cell in served_by_cell
    }
    sent = {}
    for group in macro_groups:
        root, beam = roots[group]
        inner = precoder(
            beam.conj().T @ channels[group, 0], beam.conj().T @ root @ draw(len(root), users[group])
        )
        power = network.macro_power * users[group] / sum(users[other] for other in macro_groups)
        sent[group, 0] = beam @ inner * math.sqrt(power) / np.linalg.norm(inner)
    for cell, group in served_by_cell.items():
        columns = precoder(channels[group, cell], draw(*channels[group, cell].shape))
        sent[group, cell] = (
            columns / np.linalg.norm(columns, axis=0) * math.sqrt(network.small_power / users[group])
        )
    powers = {group: np.zeros((3, count)) for group, count in users.items()}
    for victim, ((group, cell), columns) in itertools.product(users, sent.items()):
        received = network.path_gain[victim, cell] * abs(channels[victim, cell].conj().T @ columns) ** 2
        if victim == group:
            powers[victim][0] = received.diagonal()
            np.fill_diagonal(received, 0)
        powers[victim][2 if cell else 1] += received.sum(axis=1)
    return powers


@functools.cache
def _root(antennas, x_m, y_m):
    matrix = covariance(antennas, x_m, y_m, 30)
    values, vectors = np.linalg.eigh(matrix)
    return vectors * np.sqrt(np.maximum(values, 0)), eigenbeam(matrix)
