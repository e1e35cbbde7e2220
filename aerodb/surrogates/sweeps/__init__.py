"""The default model of data that lies on a few sweeps. It is chosen by leaving out whole sweeps."""
