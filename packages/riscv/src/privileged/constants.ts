// Numbers from the privileged specification, version 1.12.

export const enum Mode {
  User = 0,
  Supervisor = 1,
  Reserved = 2,
  Machine = 3,
}

/** The low half of `mstatus`. The high half holds nothing that can be written. */
export const enum Status {
  SIE = 1 << 1,
  MIE = 1 << 3,
  SPIE = 1 << 5,
  MPIE = 1 << 7,
  SPP = 1 << 8,
  MPPShift = 11,
  MPP = 3 << MPPShift,
  /** With both bits set, the floating-point state is dirty; with neither, the unit is off. */
  FS = 3 << 13,
  MPRV = 1 << 17,
  SUM = 1 << 18,
  MXR = 1 << 19,
  TVM = 1 << 20,
  TW = 1 << 21,
  TSR = 1 << 22,
}

/** Interrupt causes, which are also bit numbers in `mip` and `mie`. */
export const enum Interrupt {
  SupervisorSoftware = 1,
  MachineSoftware = 3,
  SupervisorTimer = 5,
  MachineTimer = 7,
  SupervisorExternal = 9,
  MachineExternal = 11,
}

export const SUPERVISOR_INTERRUPTS =
  (1 << Interrupt.SupervisorSoftware) |
  (1 << Interrupt.SupervisorTimer) |
  (1 << Interrupt.SupervisorExternal);
export const INTERRUPTS = SUPERVISOR_INTERRUPTS | (SUPERVISOR_INTERRUPTS << 2);

/** Exception causes. */
export const enum Cause {
  FetchMisaligned = 0,
  FetchAccessFault = 1,
  IllegalInstruction = 2,
  Breakpoint = 3,
  LoadMisaligned = 4,
  LoadAccessFault = 5,
  StoreMisaligned = 6,
  StoreAccessFault = 7,
  /** The cause of an `ecall` is this plus the mode that made it. */
  EnvironmentCall = 8,
  FetchPageFault = 12,
  LoadPageFault = 13,
  StorePageFault = 15,
}

/** Kinds of access, numbered as the R, W and X bits of a PMP entry, a trigger and (one higher) a page. */
export const enum Access {
  Load,
  Store,
  Fetch,
}

/** The bits of `mcountinhibit`. */
export const enum Inhibit {
  Cycle = 1,
  Instret = 4,
}

export const enum Page {
  Shift = 12,
  Size = 1 << Shift,
  OffsetMask = Size - 1,
}

export const PMP_ENTRIES = 16;
export const TRIGGERS = 2;
