"""What an engineer would write without emuplan: the daily rules as one compact integer program.

`program` and `cp_sat` import nothing of emuplan, because OR-Tools runs in an environment of its own.
"""
