from labedit.engine.backends import KernelBackend

ByProgram = KernelBackend
