"""Landau's operator: ∂f/∂t = ∇·(D ∇f − a f), where the partner's f′ gives the diffusion D and the drag a.

    D = Γ ∫ U f′ dv′        a = (m/m′) ∇·D        U = (w² I − w w)/|w|³        w = v − v′

Each species is split into its *reference*, the Maxwellian or Jüttner distribution with its invariants, and a
*deviation*. The partner's reference gives D and a in closed form, and its deviation adds derivatives of the
Rosenbluth potentials. Fluxes stand at the *corners* between nodes. That of a species' own reference is exact,
so only its deviation is differenced, and an equilibrium does not move.

A *cycle* finds D and a, advances f with them, and restores the invariants. Most calls need only one. Time is
counted in parts of the call's whole length. Arrays are laid out as the vectors of `lines.py`, and a corner
has the place of the node below it on every axis.

| file              | job                                                        |
|-------------------|------------------------------------------------------------|
| `arguments.py`    | what the kernel is given, and the room that it works in    |
| `reference.py`    | a row's reference                                          |
| `potentials.py`   | D and a of the partner's deviation                         |
| `maxwellian.py`   | D and a of the partner's reference                         |
| `coefficients.py` | D and a made safe for the step, and the first ∂f/∂t        |
| `fluxes.py`       | differences at corners, and the divergence of fluxes       |
| `stepping.py`     | a stabilised Runge–Kutta step                              |
| `conservation.py` | the invariants that each species is to end with            |
| `cycles.py`       | the kernel                                                 |
"""
