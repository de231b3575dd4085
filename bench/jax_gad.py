"""Times 8-lane gAD in JAX (jit, float64, one core) and in blockopt, one after the other.

Run it from this folder on Linux, after `pip install jax`. The workloads are written as a JAX user
would, on whole arrays. Their data has the same sizes as in Rust; the values do not change the time.
"""

import os
import subprocess
import time

BINARY = "--quiet --release --bin derivatives".split()
subprocess.run(["cargo", "build", *BINARY], check=True)
os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
os.environ["XLA_FLAGS"] = "--xla_cpu_multi_thread_eigen=false"

import jax
import jax.numpy as jnp
import numpy as np

jax.config.update("jax_enable_x64", True)
rng = np.random.default_rng(1)


def rosenbrock(x):
    return jnp.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2)


def logistic(x, features, labels):
    return jnp.mean(jax.nn.softplus(-labels * (features @ x))) + 1e-3 * x @ x


def lennard_jones(x, first, second):
    atoms = x.reshape(-1, 3)
    inv6 = jnp.sum((atoms[first] - atoms[second]) ** 2, axis=1) ** -3
    return jnp.sum(4 * inv6 * (inv6 - 1))


def garch(x, returns):
    omega, persistence = jnp.exp(x[1]), jax.nn.sigmoid(x[2])
    alpha = persistence * jax.nn.sigmoid(x[3])
    shocks = (returns - x[0]) ** 2

    def step(variance, shock):
        return omega + alpha * shock + (persistence - alpha) * variance, variance

    _, variances = jax.lax.scan(step, omega / (1 - persistence), shocks)
    return 0.5 * jnp.mean(jnp.log(variances) + shocks / variances)


def surface(x, frame):
    m = len(frame) - 2
    h, z = 1 / (m + 1), frame + jnp.pad(x.reshape(m, m), 1)
    a, b, c, d = z[:-1, :-1], z[:-1, 1:], z[1:, :-1], z[1:, 1:]
    triangle = lambda p, q: jnp.sqrt(h * h + p * p + q * q)
    return 0.5 * h * jnp.sum(triangle(b - a, c - a) + triangle(b - d, c - d))


def predator_prey(x, observed):
    k, dt = jnp.exp(x[:4]), 0.01
    rates = lambda u: jnp.stack([u[0] * (k[0] - k[1] * u[1]), u[1] * (k[3] * u[0] - k[2])])

    def step(u, _):
        a = rates(u)
        b = rates(u + dt / 2 * a)
        c = rates(u + dt / 2 * b)
        u = u + dt / 6 * (a + 2 * (b + c) + rates(u + dt * c))
        return u, u

    _, orbit = jax.lax.scan(step, jnp.exp(x[4:]), length=len(observed))
    return jnp.sum((orbit - observed) ** 2) / len(observed)


CASES = [
    (rosenbrock, 10_000, []),
    (logistic, 100, [rng.normal(size=(20_000, 100)), rng.choice([-1.0, 1.0], 20_000)]),
    (lennard_jones, 114, np.triu_indices(38, 1)),
    (garch, 4, [rng.normal(size=10_000)]),
    (surface, 10_000, [rng.normal(size=(102, 102))]),
    (predator_prey, 6, [rng.normal(size=(1_000, 2))]),
]


def seconds(function, n, data):
    """The fastest call in a second and a half. Each direction is a row, the layout JAX prefers."""

    @jax.jit
    def gad(x, s, *data):
        both = lambda x: jax.value_and_grad(function)(x, *data)
        along = lambda direction: jax.jvp(both, (x,), (direction,))
        (f, g), (_, y) = jax.vmap(along, out_axes=(None, 0))(s)
        return f, g, y

    arguments = jax.device_put([0.1 * rng.normal(size=n), rng.normal(size=(8, n)), *data])
    jax.block_until_ready(gad(*arguments))
    best, end = float("inf"), time.perf_counter() + 1.5
    while (start := time.perf_counter()) < end:
        jax.block_until_ready(gad(*arguments))
        best = min(best, time.perf_counter() - start)
    return best


table = subprocess.check_output(["cargo", "run", *BINARY, "times"], text=True)
ours = {row[0]: float(row[-1]) for row in map(str.split, table.splitlines()[2:])}
print(f"{'8-lane gAD, µs':<15}{'blockopt':>10}{'JAX ' + jax.__version__:>12}{'ratio':>8}")
for function, n, data in CASES:
    name, theirs = function.__name__, 1e6 * seconds(function, n, data)
    print(f"{name:<15}{ours[name]:>10.0f}{theirs:>12.0f}{theirs / ours[name]:>8.1f}")
