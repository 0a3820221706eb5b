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


def user_power(network, coupling, at_macro):
    """What a user sends to a cell, by fractional power control."""
    keys = network.scenario.uplink
    full = network.macro_power * 10 ** (keys.power_offset_db / 10)
    if network.scenario.propagation.model == "3gpp":
        full *= 10 ** ((network.scenario.propagation.noise_figure_db - keys.noise_figure_db) / 10)
    target = 10 ** (np.where(at_macro, keys.macro_target_snr_db, keys.small_target_snr_db) / 10)
    return full * np.minimum(1, (target / (full * coupling)) ** keys.compensation)


def user_powers(run, network):
    """By group, toward the cell that has it at the end of a run."""
    groups = run.groups
    at_macro = groups.serving_cell == groups.macro
    coupling = np.where(
        at_macro, 10 ** (-groups.coupling_loss_db / 10), network.path_gain[groups.group, groups.serving_cell]
    )
    return user_power(network, coupling, at_macro)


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

    def beams(self, links, project):
        """By row, those of the macros' links."""
        beams = {
            row: self.root(g, cell)[1]
            for row, (cell, g, *_) in enumerate(links)
            if cell in self.network.macros
        }
        plain = dict(beams)
        for row in plain if project else ():
            if others := [beam for at, beam in plain.items() if at != row and links[at][0] == links[row][0]]:
                free = scipy.linalg.null_space(np.hstack(others).conj().T)
                vectors, values, _ = np.linalg.svd(free @ free.conj().T @ plain[row], full_matrices=False)
                beams[row] = vectors[:, values**2 >= 0.01]
        return beams

    def streams_and_powers(self, links, beams):
        """Each link's streams, and the power of each of them.

        A link is (cell, group), perhaps with a share.
        """
        cells, keys, network = np.array([link[0] for link in links]), self.keys, self.network
        most = math.floor(keys.small_cell.antennas * keys.small_cell.loading + 1e-9)
        streams = np.array(
            [
                max(1, 4 * beams[row].shape[1] // 5) if row in beams else most // (cells == cell).sum()
                for row, cell in enumerate(cells)
            ]
        )
        powers = np.array([link[2] if len(link) > 2 else 1.0 for link in links])
        for row, (cell, group, *_) in enumerate(links):
            if keys.link.direction == "uplink":
                coupling = self.coupling[group, cell] if row in beams else network.path_gain[group, cell]
                powers[row] *= user_power(network, coupling, row in beams)
            else:
                total = self.powers[cell] if row in beams else network.small_power
                powers[row] *= total / streams[cells == cell].sum()
        return streams, powers

    def received(self, links, project=False):
        """Each link's streams, and [victim, source] what one stream receives. The diagonal is its signal."""
        beams, cells = self.beams(links, project), np.array([link[0] for link in links])
        streams, powers = self.streams_and_powers(links, beams)
        groups, gains = (
            [link[1] for link in links],
            np.empty((len(links), len(links))),
        )  # [cell's side, group]
        for row, (cell, group, *_) in enumerate(links):
            if row in beams:
                roots = [
                    self.root(other, cell)[0] * self.scale(other, cell, group) ** 0.5 for other in groups
                ]
                matrices = [root @ root.conj().T for root in roots]
                direct, gains[row] = equivalent(beams[row], matrices[row], matrices, streams[row])
            else:
                spare = self.keys.small_cell.antennas - streams[cells == cell].sum() + 1
                direct = spare * self.network.path_gain[group, cell]
                gains[row] = self.network.path_gain[groups, cell] * (cells != cell)
            gains[row, row] = direct / streams[row]
        return streams, (gains if self.keys.link.direction == "uplink" else gains.T) * streams * powers

    def links(self, links, project=False):
        """For each link: streams, snr, macro_inr and small_inr."""
        streams, received = self.received(links, project)
        cross = received - np.diag(received.diagonal())
        of_macro = np.array([link[0] in self.network.macros for link in links])
        return np.column_stack([streams, received.diagonal(), cross @ of_macro, cross @ ~of_macro])

    def drawn(self, links, rng, project=False):
        """For each link, [snr, macro_inr or small_inr, stream], with every channel drawn in full."""
        beams, error, uplink = (
            self.beams(links, project),
            self.keys.link.csi_error,
            self.keys.link.direction == "uplink",
        )
        streams, powers = self.streams_and_powers(links, beams)
        link_of, users = np.repeat(np.arange(len(links)), streams), streams.sum()
        cells, groups = np.array([link[:2] for link in links]).T
        gains = np.empty((users, users))  # [cell's stream, user]

        def draw(cell):
            antennas = (
                self.keys.macro.antennas if cell in self.network.macros else self.keys.small_cell.antennas
            )
            white = rng.normal(size=(antennas, users, 2)) @ [1, 1j] / math.sqrt(2)
            for user, group in enumerate(groups[link_of] if cell in self.network.macros else ()):
                white[:, user] = self.root(group, cell)[0] @ white[:, user]
            return white

        for cell in set(cells.tolist()):
            channels, rows = draw(cell), np.flatnonzero(cells == cell)
            known = math.sqrt(1 - error) * channels + math.sqrt(error) * draw(cell)
            for row in rows if cell in self.network.macros else [None]:
                own = cells[link_of] == cell if row is None else link_of == row
                beam = np.eye(len(known)) if row is None else beams[row]
                columns = beam @ np.linalg.pinv(known[:, own].conj().T @ beam)
                norms = np.linalg.norm(columns, axis=0)
                columns /= norms if uplink or row is None else np.sqrt((norms**2).mean())
                reach = [
                    self.network.path_gain[group, cell]
                    if row is None
                    else self.scale(group, cell, groups[row])
                    for group in groups
                ]
                gains[own] = abs(columns.conj().T @ channels) ** 2 * np.array(reach)[link_of]
        received = (gains if uplink else gains.T) * powers[link_of]
        cross, of_macro = received - np.diag(received.diagonal()), np.isin(link_of, list(beams))
        found = np.array([received.diagonal(), cross @ of_macro, cross @ ~of_macro])
        return np.split(found, np.cumsum(streams)[:-1], axis=1)
