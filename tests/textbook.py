"""The model written plainly, with dense matrices and no shortcut. It shares no code with netsim."""

import functools
import itertools
import math

import numpy as np
import scipy.linalg
import scipy.optimize

_QUADRATURE = np.polynomial.legendre.leggauss(300)


def covariance(antennas, x_m, y_m, ring_m):
    angle, spread = math.atan2(y_m, x_m), math.atan2(ring_m, math.hypot(x_m, y_m))
    nodes, weights = _QUADRATURE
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


def user_powers(run, network):
    """By group, what a user sends to the cell that has it at the end of a run."""
    keys, groups = network.scenario.uplink, run.groups
    full = network.macro_power * 10 ** (keys.power_offset_db / 10)
    if network.scenario.propagation.model == "3gpp":
        full *= 10 ** ((network.scenario.propagation.noise_figure_db - keys.noise_figure_db) / 10)
    at_macro = groups.serving_cell == groups.macro
    coupling = np.where(
        at_macro, 10 ** (-groups.coupling_loss_db / 10), network.path_gain[groups.group, groups.serving_cell]
    )
    target = 10 ** (np.where(at_macro, keys.macro_target_snr_db, keys.small_target_snr_db) / 10)
    return full * np.minimum(1, (target / (full * coupling)) ** keys.compensation)


def link_powers(network, groups, sent):
    """[victim, source], for one stream. With the users' powers `sent`, it is the uplink's."""
    cell_of = dict(zip(network.home_groups.tolist(), network.small_cells, strict=True))
    beams = [group for group in groups if group not in cell_of]
    streams = np.bincount(network.macro_of[beams], network.macro_streams[beams])
    power = np.empty((len(groups), len(groups)))  # [victim, source]
    for column, source in enumerate(groups):
        if source in cell_of:
            gain = network.path_gain[groups, cell_of[source]]
            gain[column] *= network.small_gain[source]
            power[:, column] = gain * (
                network.small_power / network.small_streams[source] if sent is None else 1
            )
        else:
            gain = network.leakage(source)[groups]
            gain[column] = network.macro_gain[source]
            power[:, column] = gain * (
                network.macro_power / streams[network.macro_of[source]] if sent is None else 1
            )
    return power if sent is None else power.T * sent[groups]


def kappas(network, groups, sent=None):
    """Each link's signal, over the strongest interference that it causes times that which it receives."""
    power = link_powers(network, groups, sent)
    cross = power - np.diag(power.diagonal())
    with np.errstate(divide="ignore"):
        return power.diagonal() / (cross.max(axis=0) * cross.max(axis=1))


def tin_selection(network, priority, sent=None):
    keys, homes, picks = network.scenario.macro, network.home_groups.tolist(), []
    pools = [
        [g for g in np.flatnonzero(network.macro_of == macro).tolist() if g not in homes]
        for macro in network.macros
    ]
    while True:
        open_pools = [pool for pool in pools if sum(pick in pool for pick in picks) < keys.groups_per_slot]
        due = [
            g for pool in open_pools for g in pool if priority[g] >= priority[pool].max() - keys.airtime_slack
        ]
        left = sorted(set(homes + due) - set(picks))
        left = [group for group in left if (kappas(network, [*picks, group], sent) > 1).all()]
        if not left:
            return picks
        left = [group for group in left if priority[group] == priority[left].max()]
        if picks:
            picks.append(max(left, key=lambda group: np.log(kappas(network, [*picks, group], sent)).sum()))
        else:
            picks.append(max(left, key=lambda group: link_powers(network, [group], sent).item()))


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


def drawn_uplink_slot(network, cell_of, sent, rng, csi_error):
    """The same for the uplink of one macro, given each group's cell and its users' power."""
    keys = network.scenario
    users = {g: (network.small_streams if cell else network.macro_streams)[g] for g, cell in cell_of.items()}

    def draw(group, cell):
        antennas = keys.small_cell.antennas if cell else keys.macro.antennas
        root = np.eye(antennas) if cell else _root(antennas, network.x_m[group], network.y_m[group])[0]
        return root @ (rng.normal(size=(antennas, users[group], 2)) @ [1, 1j]) / math.sqrt(2)

    channels = {(group, cell): draw(group, cell) for group in users for cell in set(cell_of.values())}
    powers = {group: np.zeros((3, count)) for group, count in users.items()}
    for group, cell in cell_of.items():
        known = math.sqrt(1 - csi_error) * channels[group, cell] + math.sqrt(csi_error) * draw(group, cell)
        beam = np.eye(len(known)) if cell else _root(len(known), network.x_m[group], network.y_m[group])[1]
        combiner = np.linalg.pinv(beam.conj().T @ known) @ beam.conj().T
        noise = (abs(combiner) ** 2).sum(axis=1, keepdims=True)
        for source in users:
            heard = (
                abs(combiner @ channels[source, cell]) ** 2
                * sent[source]
                * network.path_gain[source, cell]
                / noise
            )
            if source == group:
                powers[group][0] = heard.diagonal()
                np.fill_diagonal(heard, 0)
            powers[group][2 if cell_of[source] else 1] += heard.sum(axis=1)
    return powers


@functools.cache
def _root(antennas, x_m, y_m):
    matrix = covariance(antennas, x_m, y_m, 30)
    values, vectors = np.linalg.eigh(matrix)
    return vectors * np.sqrt(np.maximum(values, 0)), eigenbeam(matrix)


class Dense:
    """Several macros with panels, from a run's tables of groups and cells, and the network's path gains."""

    def __init__(self, run, network):
        self.network, self.keys, self.run = network, network.scenario, run
        layout, macros = self.keys.layout, run.cells[run.cells.tier == "macro"]
        rings, omega = {1: 0, 7: 1, 19: 2}[layout.macro_sites], np.exp(1j * np.pi / 3)
        shift = math.sqrt(3) * layout.radius_m * np.exp(1j * np.pi / 6) * (rings + 1 + rings * omega)
        shifts = [0, *(shift * omega**turn for turn in range(6 * (layout.wrap_around and rings > 0)))]
        self.seen = np.empty((len(run.groups), len(macros)), dtype=complex)  # with the macro facing +x
        for group, macro in itertools.product(run.groups.itertuples(), macros.itertuples()):
            offset = min(
                (complex(group.x_m - macro.x_m, group.y_m - macro.y_m) - one for one in shifts), key=abs
            )
            self.seen[group.group, macro.cell] = offset / np.exp(1j * math.radians(90 - macro.azimuth_deg))
        self.macros = list(macros.itertuples())
        self.powers = network.macro_power * 10 ** (
            (macros.power_dbm.to_numpy() - self.keys.macro.power_dbm) / 10
        )
        self.down = np.arctan2(
            macros.height_m.to_numpy() - run.groups.height_m.to_numpy()[:, None], abs(self.seen)
        )
        self.coupling = np.array(
            [[self.scale(g, macro, g) for macro in macros.cell] for g in run.groups.group]
        )

    def scale(self, group, macro, beam):
        """a E V"""
        keys, down = self.keys.macro, self.down[group, macro]
        tilt, width = self.macros[macro].downtilt_deg, self.macros[macro].beamwidth_deg
        aim = self.down[beam, macro] if math.isnan(tilt) else math.radians(tilt)
        column = abs(np.exp(1j * np.pi * np.arange(keys.rows) * (math.sin(aim) - math.sin(down))).sum()) ** 2
        off_db = (
            12 * (math.degrees(down) / 65) ** 2
            + 12 * (np.angle(self.seen[group, macro], deg=True) / width) ** 2
        )
        element = 1 if math.isnan(width) else 65 / width * 10 ** ((8 - min(off_db, 30)) / 10)
        return self.network.path_gain[group, macro] * element * column / keys.rows

    def root(self, group, macro):
        """Of the covariance at unit gain, with the group's eigenbeam."""
        return _root(self.keys.macro.antennas, self.seen[group, macro].real, self.seen[group, macro].imag)

    def links(self, links, project=False):
        """For each (cell, group): streams, snr, macro_inr and small_inr."""
        network, found, sent = self.network, np.zeros((len(links), 4)), {}
        for row, (cell, group) in enumerate(links):
            if cell in network.macros:
                beam = self.root(group, cell)[1]
                others = [
                    self.root(other, cell)[1] for macro, other in links if macro == cell and other != group
                ]
                if project and others:
                    free = scipy.linalg.null_space(np.hstack(others).conj().T)
                    vectors, values, _ = np.linalg.svd(free @ free.conj().T @ beam, full_matrices=False)
                    beam = vectors[:, values**2 >= 0.01]
                found[row, 0], sent[row] = max(1, 4 * beam.shape[1] // 5), beam
            else:
                found[row, 0], gain = 8, network.path_gain[[victim for _, victim in links], cell]
                found[row, 1] = gain[row] * 3 * network.small_power / 8
                found[:, 3] += gain * network.small_power * (np.arange(len(links)) != row)
        for row, beam in sent.items():
            macro, group = links[row]
            power = self.powers[macro] / sum(found[other, 0] for other in sent if links[other][0] == macro)
            roots = [
                self.root(victim, macro)[0] * self.scale(victim, macro, group) ** 0.5 for _, victim in links
            ]
            matrices = [root @ root.conj().T for root in roots]
            direct, leakage = equivalent(beam, matrices[row], matrices, found[row, 0])
            found[row, 1] = direct * power
            found[:, 2] += leakage * found[row, 0] * power * (np.arange(len(links)) != row)
        return found

    def uplinks(self, links):
        """The same for the uplink."""
        network, groups = self.network, [group for _, group in links]
        streams, gains = np.full(len(links), 8), np.empty((len(links), len(links)))  # [receiver, sender]
        for row, (cell, group) in enumerate(links):
            if cell in network.macros:
                beam = self.root(group, cell)[1]
                streams[row] = max(1, 4 * beam.shape[1] // 5)
                roots = [
                    self.root(other, cell)[0] * self.scale(other, cell, group) ** 0.5 for other in groups
                ]
                matrices = [root @ root.conj().T for root in roots]
                direct, gains[row] = equivalent(beam, matrices[row], matrices, streams[row])
            else:
                direct, gains[row] = 3 * network.path_gain[group, cell], network.path_gain[groups, cell]
            gains[row, row] = direct
        heard, of_macro = (
            gains * user_powers(self.run, network)[groups],
            np.array([cell in network.macros for cell, _ in links]),
        )
        cross = (heard - np.diag(heard.diagonal())) * streams
        return np.column_stack([streams, heard.diagonal(), cross @ of_macro, cross @ ~of_macro])

    def drawn_macro_powers(self, links, rng):
        """By group, the mean over its users of the signal from the macros, and of their interference."""
        network, macros = self.network, self.network.macros
        users = {
            g: (network.macro_streams if cell in macros else network.small_streams)[g] for cell, g in links
        }
        powers = {group: np.zeros(2) for group in users}
        for macro in {cell for cell, _ in links if cell in macros}:
            own = [group for cell, group in links if cell == macro]
            weights = {g: rng.normal(size=(self.keys.macro.antennas, users[g], 2)) @ [1, 1j] for g in users}
            channels = {g: self.root(g, macro)[0] @ weights[g] / math.sqrt(2) for g in users}
            for group in own:
                beam = self.root(group, macro)[1]
                sent = beam @ np.linalg.pinv(channels[group].conj().T @ beam)
                sent *= math.sqrt(
                    network.macro_power * users[group] / sum(map(users.get, own))
                ) / np.linalg.norm(sent)
                for victim in users:
                    received = abs(channels[victim].conj().T @ sent) ** 2 * self.scale(victim, macro, group)
                    powers[victim][int(victim != group)] += received.sum() / users[victim]
        return powers
