"""Times the gradient and 8-lane gAD of kriging and classifier in JAX (jit, float64, one core).

Run it on Linux, after `pip install jax`, and compare with `cargo run --release --bin matrices`.
The data has the same sizes as in Rust.
"""

import os
import time

os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
os.environ["XLA_FLAGS"] = "--xla_cpu_multi_thread_eigen=false"
os.environ["OPENBLAS_NUM_THREADS"] = "1"

import jax
import jax.numpy as jnp
import numpy as np

jax.config.update("jax_enable_x64", True)
rng = np.random.default_rng(1)


def kriging(x, sites, seen):
    sill, nugget, lengths = jnp.exp(x[0]), jnp.exp(x[1]), jnp.exp(x[2:])
    a, b = ((sites[:, None, k] - sites[None, :, k]) / lengths[k] for k in range(2))
    factor = jnp.linalg.cholesky(sill * jnp.exp(-0.5 * (a * a + b * b)) + nugget * jnp.eye(len(seen)))
    return 0.5 * seen @ jax.scipy.linalg.cho_solve((factor, True), seen) + jnp.log(jnp.diag(factor)).sum()


def classifier(x, features, labels):
    scores = features @ x.reshape(-1, 5)
    chosen = jnp.take_along_axis(scores, labels[:, None], axis=1)
    return 0.5 * x @ x + jnp.log(jnp.exp(scores).sum(axis=1)).sum() - chosen.sum()


CASES = [
    (kriging, np.array([0.0, -2.0, 0.0, 0.0]), [5 * rng.random((200, 2)), rng.normal(size=200)]),
    (classifier, np.full(250, 0.01), [rng.normal(size=(2000, 50)), np.arange(2000) % 5]),
]


def microseconds(function, *arguments):
    """The fastest call in three seconds."""
    function, arguments = jax.jit(function), jax.device_put(arguments)
    jax.block_until_ready(function(*arguments))
    best, end = float("inf"), time.perf_counter() + 3
    while (start := time.perf_counter()) < end:
        jax.block_until_ready(function(*arguments))
        best = min(best, time.perf_counter() - start)
    return 1e6 * best


print(f"{'JAX ' + jax.__version__:<15}{'gradient, µs':>14}{'gad, µs':>14}")
for function, x, data in CASES:
    both = jax.value_and_grad(function)

    def gad(x, s, *data):
        along = lambda direction: jax.jvp(lambda x: both(x, *data), (x,), (direction,))
        return jax.vmap(along, out_axes=(None, 0))(s)

    times = microseconds(both, x, *data), microseconds(gad, x, rng.normal(size=(8, len(x))), *data)
    print(f"{function.__name__:<15}{times[0]:>14.0f}{times[1]:>14.0f}")
