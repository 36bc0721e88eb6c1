"""Every verb. `verbs` and `results` are what Python users see; the command line calls the modules behind them."""
