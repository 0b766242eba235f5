"""How well the step and the grids resolve the plasma, measured as it runs.

`lines` takes samples of f, `species` measures them, and `light` follows the energy of light. `look` gathers
all that the present state shows. `watch` looks at regular steps, and keeps the worst value of each of
`numerics.measures` in its `memory`.
"""
