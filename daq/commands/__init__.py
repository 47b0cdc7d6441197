"""One module for each group of commands, each listing its functions in `COMMANDS`.

`prtcal --help` imports them all, so each imports its working parts inside the command.
"""
