"""How bytes reach an emulator: the pyvisa backend, and sockets."""
