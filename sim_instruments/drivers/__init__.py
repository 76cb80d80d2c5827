"""The clients of single instruments, real or emulated. None of them knows of an emulator."""
