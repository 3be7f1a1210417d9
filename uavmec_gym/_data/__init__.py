"""Users' data files. `load.load_inputs` is the entry, and `inputs` holds its types.

The data passes through the rooms in this order: `rows`, `meaning`, `formats`, `episode`.
"""
