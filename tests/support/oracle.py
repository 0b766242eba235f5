"""The paper's second-order scheme, transcribed step by step with NumPy and SciPy alone.

It shares no code with the product. As in the paper, the particles have charge +1, the three pushes in
momentum are three separate interpolations, and Radau IIA is solved as a linear system for each mode.
"""

import numpy as np
from scipy.linalg import solve

RADAU = np.array([[5 / 12, -1 / 12], [3 / 4, 1 / 4]])


def lagrange(f, feet, degree):
    """f at `feet`, one array of fractional indices for each of its axes. f is 0 outside."""
    nodes = range(-(degree // 2), degree // 2 + 2)
    below = [np.floor(foot).astype(int) for foot in feet]
    weights = [
        [np.prod([(foot - low - m) / (n - m) for m in nodes if m != n], axis=0) for n in nodes]
        for foot, low in zip(feet, below, strict=True)
    ]
    framed, total = np.pad(f, 1), 0.0
    for corner in np.ndindex(*[degree + 1] * f.ndim):
        index = [
            np.clip(low + nodes[i] + 1, 0, n + 1) for low, i, n in zip(below, corner, f.shape, strict=True)
        ]
        total += np.prod([w[i] for w, i in zip(weights, corner, strict=True)], axis=0) * framed[tuple(index)]
    return total


class PaperSolver:
    def __init__(self, f, e1, b, length, p, c, degree=3):
        self.f, self.p, self.c, self.degree = f, p, c, degree
        self.e1, self.e2, self.b = np.fft.rfft(e1), np.fft.rfft(0 * e1), np.fft.rfft(b)
        self.k = 2 * np.pi / length * np.arange(len(self.b))
        self.p1, self.p2 = np.meshgrid(p, p, indexing="ij")
        self.gamma = np.sqrt(1 + (self.p1**2 + self.p2**2) / c**2)
        self.dp = p[1] - p[0]

    def fields(self):
        return [np.fft.irfft(field, len(self.f)) for field in (self.e1, self.e2, self.b)]

    def step(self, dt):
        self.transport(dt / 2)
        self.maxwell(dt / 2)
        self.accelerate(dt / 2)
        self.rotate(dt)
        self.accelerate(dt / 2)
        self.maxwell(dt / 2)
        self.transport(dt / 2)

    def transport(self, h):
        old = np.fft.rfft(self.f, axis=0)
        new = old * np.exp(-1j * self.k[:, None, None] * self.p1 / self.gamma * h)
        self.e1[1:] += (new - old)[1:].sum(axis=(1, 2)) * self.dp**2 / (1j * self.k[1:])
        self.e2[1:] += (self.p2 / self.p1 * (new - old))[1:].sum(axis=(1, 2)) * self.dp**2 / (1j * self.k[1:])
        self.f = np.fft.irfft(new, len(self.f), axis=0)

    def maxwell(self, h):
        for mode, k in enumerate(self.k):
            operator = np.array([[0, -1j * k * self.c**2], [-1j * k, 0]])
            start = np.tile([self.e2[mode], self.b[mode]], 2)
            self.e2[mode], self.b[mode] = solve(np.eye(4) - h * np.kron(RADAU, operator), start)[2:]

    def accelerate(self, h):
        e1, e2, _ = self.fields()
        for i in range(len(self.f)):
            self._interpolate(i, self.p1 - h * e1[i], self.p2 - h * e2[i])

    def rotate(self, h):
        for i, b in enumerate(self.fields()[2]):
            # Backwards along dP/dt = B J P/γ, where J P = (P2, −P1).
            cos, sin = np.cos(h * b / self.gamma), np.sin(h * b / self.gamma)
            self._interpolate(i, cos * self.p1 - sin * self.p2, sin * self.p1 + cos * self.p2)

    def _interpolate(self, i, p1, p2):
        self.f[i] = lagrange(self.f[i], [(p - self.p[0]) / self.dp for p in (p1, p2)], self.degree)
