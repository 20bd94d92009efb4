"""Small circuits in continuous time, with SciPy locating every event. It shares no code with nestjax.

The equations are those of the models' papers, with NEST's defaults, in mV, ms, pA, nS and pF.
"""

import heapq
from math import e, exp, inf, log

import numpy as np
from scipy.integrate import solve_ivp


class Cell:
    """`held` says whether it is refractory, and `wait` for how much longer."""

    t_ref, start = 2.0, (-70.0, 0.0, 0.0)
    V_th, V_reset = -55.0, -70.0

    def above(self, y, I):
        return y[0] - self.V_th

    def reset(self, y):
        y[0] = self.V_reset

    def release(self, y):
        pass


class ExpCurrents(Cell):
    def slopes(self, y, I, held):
        return [0 if held else (-70 - y[0]) / 10 + (y[1] + y[2] + I) / 250, -y[1] / 2, -y[2] / 2]

    def receive(self, y, w, wait):
        y[1 if w > 0 else 2] += w


class TwoRefractoryTimes(ExpCurrents):
    """The voltage is held for 1 ms of the 4."""

    t_ref, t_held = 4.0, 1.0


class AlphaCurrents(Cell):
    def slopes(self, y, I, held):
        return [0 if held else (-70 - y[0]) / 10 + (y[1] + I) / 250, y[2] - y[1] / 2, -y[2] / 2]

    def receive(self, y, w, wait):
        y[2] += w * e / 2


class Jumps(Cell):
    """What arrives while it is refractory is kept, and decays."""

    start = (-70.0, 0.0)

    def slopes(self, y, I, held):
        return [0 if held else (-70 - y[0]) / 10 + I / 250, -y[1] / 10]

    def receive(self, y, w, wait):
        y[1 if wait > 0 else 0] += w

    def release(self, y):
        y[:] = y[0] + y[1], 0


class MovingThreshold(Cell):
    start = (-70.0, 0.0, 0.0, 0.0, 0.0)

    def slopes(self, y, I, held):
        return [(-70 - y[0]) / 5 + (y[1] + y[2] + I) / 100, -y[1], -y[2] / 3, -y[3] / 10, -y[4] / 200]

    def above(self, y, I):
        return y[0] - (-51 + y[3] + y[4])

    def reset(self, y):
        y[3:] += 5, 2

    receive = ExpCurrents.receive


class AfterSpikeCurrents(Cell):
    """The Allen Institute's level 4. Its currents and its threshold decay through the refractory time too."""

    t_ref, start = 3.75, (-78.85, 0.0, 0.0, 0.0, 0.0, 0.0)

    def slopes(self, y, I, held):
        current = 9.43 * (-78.85 - y[0]) + y[1] + y[3] + y[4] + I
        return [
            0 if held else current / 58.72,
            y[2] - y[1] / 2,
            -y[2] / 2,
            -0.003 * y[3],
            -0.1 * y[4],
            -0.009 * y[5],
        ]

    def above(self, y, I):
        return y[0] + 51.68 - y[5]

    def reset(self, y):
        y[0] = -78.85 + 0.2 * (y[0] + 78.85) + 18.51
        y[3:] += np.array([-9.18, -198.94, 0.37]) * np.exp(np.array([0.003, 0.1, 0.009]) * self.t_ref)

    receive = AlphaCurrents.receive


def beta_gain(rise, decay):
    peak = rise * decay * log(decay / rise) / (decay - rise)
    return (1 / rise - 1 / decay) / (exp(-peak / decay) - exp(-peak / rise))


class BetaConductances(Cell):
    V_reset, start = -60.0, (-70.0, 0.0, 0.0, 0.0, 0.0)

    def slopes(self, y, I, held):
        current = 16.6667 * (-70 - y[0]) - y[1] * y[0] + y[3] * (-85 - y[0]) + I
        return [0 if held else current / 250, y[2] - y[1] / 0.5, -y[2] / 2, y[4] - y[3] / 0.5, -y[4] / 2]

    def receive(self, y, w, wait):
        y[2 if w > 0 else 4] += abs(w) * beta_gain(0.5, 2)


class AdEx(Cell):
    """With alpha conductances. From -20 mV the rest of the upswing takes nanoseconds."""

    V_th, V_reset, t_ref, start = -20.0, -60.0, 1.0, (-70.6, 0.0, 0.0, 0.0, 0.0, 0.0)

    def slopes(self, y, I, held):
        V, w, g_ex, drive_ex, g_in, drive_in = y
        V = min(V, 0)
        current = 30 * (-70.6 - V) + 60 * exp((V + 50.4) / 2) - w - g_ex * V + g_in * (-85 - V) + I
        adapting = (4 * (V + 70.6) - w) / 144
        return [
            0 if held else current / 281,
            adapting,
            drive_ex - g_ex,
            -drive_ex,
            drive_in - g_in / 2,
            -drive_in / 2,
        ]

    def reset(self, y):
        y[:2] = -60, y[1] + 80.5

    def receive(self, y, w, wait):
        y[3 if w > 0 else 5] += w * e if w > 0 else -w * e / 2


class AdExJumps(AdEx):
    t_ref = 0.0

    def receive(self, y, w, wait):
        y[0] += w


class Izhikevich(Cell):
    V_th, t_ref, start = 30.0, 0.0, (-65.0, -13.0)

    def slopes(self, y, I, held):
        return [0.04 * y[0] ** 2 + 5 * y[0] + 140 - y[1] + I, 0.02 * (0.2 * y[0] - y[1])]

    def reset(self, y):
        y[:] = -65, y[1] + 8

    receive = AdExJumps.receive


class Relay(Cell):
    """Casti et al.'s: a spike starts a conductance, and resets nothing."""

    V_th, t_ref, start = -45.0, 0.0, (-60.0, *[0.0] * 6)

    def slopes(self, y, I, held):
        V, g_ex, drive_ex, g_in, drive_in, g_ahp, drive_ahp = y
        current = 100 * (-60 - V) + g_ex * (20 - V) + g_in * (-90 - V) + g_ahp * (-95 - V) + I
        return [
            current / 1000,
            drive_ex - g_ex,
            -drive_ex,
            drive_in - g_in,
            -drive_in,
            drive_ahp - 2 * g_ahp,
            -2 * drive_ahp,
        ]

    def reset(self, y):
        y[6] += 443.8 * e * 2

    def receive(self, y, w, wait):
        y[2 if w > 0 else 4] += abs(w) * e


class Traub(Cell):
    """With beta conductances. A spike is a peak above -20 mV."""

    start = (-60.0, 0.0, 1.0, 0.0, 0.0, 0.0, 0.0, 0.0)

    def slopes(self, y, I, held):
        V, m, h, n, g_ex, drive_ex, g_in, drive_in = y
        U = min(max(V, -150), 100) + 50  # a rejected trial may be far out
        current = 20000 * m**3 * h * (50 - V) + 6000 * n**4 * (-90 - V) + 10 * (-60 - V)
        return [
            (current - g_ex * V + g_in * (-80 - V) + I) / 200,
            0.32 * (13 - U) / (exp((13 - U) / 4) - 1) * (1 - m)
            - 0.28 * (U - 40) / (exp((U - 40) / 5) - 1) * m,
            0.128 * exp((17 - U) / 18) * (1 - h) - 4 / (1 + exp((40 - U) / 5)) * h,
            0.032 * (15 - U) / (exp((15 - U) / 5) - 1) * (1 - n) - 0.5 * exp((10 - U) / 40) * n,
            drive_ex - g_ex / 0.5,
            -drive_ex / 5,
            drive_in - g_in / 0.5,
            -drive_in / 10,
        ]

    def above(self, y, I):
        return min(-self.slopes(y, I, False)[0], y[0] + 20)

    def reset(self, y):
        pass

    def receive(self, y, w, wait):
        y[5 if w > 0 else 7] += abs(w) * beta_gain(0.5, 5 if w > 0 else 10)


class Quadratic(Cell):
    """A model of a user's own: the square of its channel drives it, and its reset depends on its state."""

    V_th, t_ref, start = 10.0, 1.0, (-5.0, 0.0, 0.0)

    def slopes(self, y, I, held):
        return [
            0 if held else (y[0] ** 2 - 25) / 20 + (y[1] ** 2 - y[2] ** 2 + I) / 100,
            -y[1] / 3,
            -y[2] / 3,
        ]

    def reset(self, y):
        y[0] = -8 + y[1] / 10

    def receive(self, y, w, wait):
        y[1 if w > 0 else 2] += abs(w)


def run(cell, count, current, arrivals, synapses, end):
    """The spike times of `count` such cells, and their last states.

    `arrivals` are (time, target, weight), and `synapses` are (source, target, weight, delay).
    """
    y, t, last = np.tile(cell.start, (count, 1)), 0.0, np.full(count, -inf)
    spikes, queue, t_held = (
        [[] for _ in y],
        sorted([*arrivals, (end, 0, None)]),
        getattr(cell, "t_held", cell.t_ref),
    )

    def fire(k):
        spikes[k].append(t)
        last[k] = t
        cell.reset(y[k])
        for source, target, weight, delay in synapses:
            if source == k:
                heapq.heappush(queue, (t + delay, target, weight))

    def crossing(k):
        def above(_, flat):
            return cell.above(flat.reshape(count, -1)[k], current)

        above.terminal, above.direction = True, 1
        return above

    while t < end:
        held, free = t < last + t_held, np.flatnonzero(t >= last + cell.t_ref)
        stop = min(x for x in (queue[0][0], *(last + t_held), *(last + cell.t_ref), *(last + 2e-6)) if x > t)

        def slopes(_, flat, held=held):
            return np.concatenate(
                [
                    cell.slopes(x, current, h)
                    for x, h in zip(flat.reshape(count, -1).tolist(), held, strict=True)
                ]
            )

        watched = [k for k in free if t > last[k] + 1e-6]
        solved = solve_ivp(
            slopes,
            (t, stop),
            y.ravel(),
            "DOP853",
            events=[crossing(k) for k in watched],
            rtol=1e-9,
            atol=1e-9,
        )
        t, y = solved.t[-1], solved.y[:, -1].reshape(y.shape).copy()
        for k, times in zip(watched, solved.t_events, strict=True):
            if len(times):
                fire(k)
        for k in np.flatnonzero((t == last + cell.t_ref) & (cell.t_ref > 0)):
            cell.release(y[k])
            if cell.above(y[k], current) >= 0:
                fire(k)
        while queue and queue[0][0] <= t < end:
            _, k, weight = heapq.heappop(queue)
            before, wait = cell.above(y[k], current), last[k] + cell.t_ref - t
            cell.receive(y[k], weight, wait)
            if wait <= 0 and before < 0 <= cell.above(y[k], current):
                fire(k)
    return spikes, y
