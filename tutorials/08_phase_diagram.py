# %% [markdown]
# # A phase diagram on Dask
#
# This needs the `dask` extra. It starts two workers on this machine; on a cluster, connect with
# `Client("tcp://HOST:8786")` instead. A script needs the `__main__` guards, as each worker imports it.

# %%
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from distributed import Client

import qmetts_pl as qm

chain = qm.z2_chain(4)
grid = {"temperature": [0.1, 0.4, 0.7, 1.0], "mu": np.linspace(0, 5, 6)}
options = {"observables": ["chiral_condensate", "number_density"], "seed": 0}

# %% [markdown]
# With `path`, each point is saved as it finishes, and a rerun does only the rest. A point's seed depends
# only on the sweep's seed and the point, so a serial run gives the same numbers.

# %%
if __name__ == "__main__":
    path = Path(tempfile.mkdtemp()) / "phases.nc"
    with Client(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as client:
        data = qm.sweep(chain, **grid, **options, executor=client, path=path, progress=True)
    print(data["mean"].sel(observable="number_density").to_pandas().round(2))

# %% [markdown]
# The result is an `xarray.Dataset`. At low temperature the density rises in steps, one fermion at a time.

# %%
if __name__ == "__main__":
    figure, axes = plt.subplots(1, 3, figsize=(14, 3.6), layout="constrained")
    qm.plot_map(data, "chiral_condensate", ax=axes[0])
    qm.plot_map(data, "number_density", ax=axes[1])
    qm.plot_curve(data.sel(beta=[10, 1]), "number_density", ax=axes[2])
    plt.show()
    qm.save(data, path.with_suffix(".csv"))
    print("saved in", path.parent)
