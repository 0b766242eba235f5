# rvm-hpc's dependencies from conda-forge, with MPICH and an h5py that has the parallel (mpio) driver.
#
#   micromamba create -y -n rvm-hpc -f jobs/environment.yml      (or: conda env create -f ...)
#   micromamba run -n rvm-hpc pip install .
#
# Launch with `srun --mpi=pmi2` or this environment's mpiexec. docs/cluster.md shows how to use the
# site's own MPI instead, which usually drives the network better.
name: rvm-hpc
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.11
  - pip
  - mpich
  - mpi4py
  - h5py=*=mpi_mpich_*
  - charset-normalizer>=3.4
  - click
  - h5netcdf
  - humanize
  - llvmlite
  - matplotlib-base
  - numba
  - numpy
  - openpyxl
  - pillow
  - pint
  - psutil
  - pydantic
  - scipy
  - tabulate>=0.10
  - tomli-w
  - tqdm
  - xarray
