/** One option of the command. */
export interface OptionSpec {
  /** What its argument looks like, if it takes one. */
  readonly value?: string;
  /** What it does. */
  readonly help: string;
  /** The kind of section that stands for it in a config file, if any. */
  readonly section?: string;
}

/** Every option, under the headings that `-help` shows. */
export const OPTION_GROUPS = {
  Machine: {
    machine: {
      value: '[type=]BOARD|FILE[,PROP=VALUE...]',
      section: 'machine',
      help: "Choose the board, or read it from YAML or JSON (also -M); 'help' lists them",
    },
    cpu: { value: 'CPU[,PROP=VALUE...]', help: "Choose the harts and switch their extensions; try 'help'" },
    m: { value: '[size=]SIZE', section: 'memory', help: 'Set the size of RAM, in MiB unless it has a unit' },
    smp: { value: '[cpus=]COUNT', section: 'smp-opts', help: 'Set how many CPUs the board has' },
    device: {
      value: 'TYPE[,id=ID][,PROP=VALUE...]',
      section: 'device',
      help: "Add a device; try 'help' and 'TYPE,help'",
    },
    object: {
      value: 'TYPE,id=ID[,PROP=VALUE...]',
      section: 'object',
      help: "Add an object; try 'help' and 'TYPE,help'",
    },
    global: {
      value: 'TYPE.PROP=VALUE',
      section: 'global',
      help: "Set a property's default for every device of a type",
    },
    wire: { value: 'from=DEVICE/OUTPUT,to=DEVICE/INPUT[,id=ID]', section: 'wire', help: 'Connect two lines' },
    plugin: {
      value: 'FILE',
      help: 'Register the types and QMP commands that a JavaScript or TypeScript module exports',
    },
    'dump-board-schema': { help: "Print the JSON Schema of board files, with the plug-ins' types, and exit" },
    readconfig: { value: 'FILE', help: 'Read options from a file' },
    rtc: {
      value: '[base=utc|localtime|DATE][,clock=vm]',
      section: 'rtc',
      help: 'Set the date at which the machine starts',
    },
    nodefaults: { help: 'Add no serial port and no monitor unless asked to' },
  },
  Running: {
    demo: { help: 'Show the object tree and boot the bundled guest; with no terminal, type its commands' },
    bios: { value: 'FILE|default|none', help: 'Load firmware: ELF, Intel HEX, S-records or a raw image' },
    kernel: { value: 'FILE', help: 'Load what the firmware starts; with no -bios, the built-in SBI does' },
    initrd: { value: 'FILE', help: "Load the kernel's first file system" },
    append: { value: 'TEXT', help: "Set the kernel's command line" },
    dtb: { value: 'FILE', help: "Use this device tree in place of the board's own" },
    icount: {
      value: '[shift=]N|auto[,sleep=on|off]',
      section: 'icount',
      help: "Give each instruction 2^N ns; with sleep=off, skip the guest's sleeps",
    },
    seed: { value: 'N', help: 'Seed every virtio-rng device, so that runs repeat' },
    incoming: { value: 'file:PATH|defer', help: 'Start from a snapshot, or wait for a monitor to name one' },
    S: { help: "Start paused, until a monitor says 'cont'" },
    'no-reboot': { help: 'Power off when the guest asks for a reset' },
    'no-shutdown': { help: 'Keep the process when the guest powers off' },
  },
  'Disks and networks': {
    drive: {
      value: 'file=FILE[,if=virtio|none][,id=ID][,ITEM...]',
      section: 'drive',
      help: 'Add a disk image; the items are format=raw, readonly=on, snapshot=on and cache=MODE',
    },
    snapshot: { help: "Keep the guest's writes to every drive in memory, and change no image" },
    netdev: {
      value: 'hubport|stream,id=ID[,PROP=VALUE...]',
      section: 'netdev',
      help: 'Add a network for a card to link to',
    },
  },
  'Consoles and monitors': {
    nographic: { help: 'Put the serial port and the monitor on the terminal; Ctrl-A h gives help' },
    chardev: {
      value: 'BACKEND,id=ID[,PROP=VALUE...]',
      section: 'chardev',
      help: "Add a character device; try 'help' and 'BACKEND,help'",
    },
    serial: { value: 'DEV', help: "Connect the board's next serial port" },
    debugcon: { value: 'DEV', help: 'Add a debug console at port 0xe9' },
    monitor: { value: 'DEV', help: 'Serve the text monitor' },
    qmp: { value: 'DEV', help: 'Serve QMP' },
    'qmp-pretty': { value: 'DEV', help: 'Serve QMP, indented for people' },
    mon: {
      value: '[chardev=]ID[,mode=readline|control][,pretty=on]',
      section: 'mon',
      help: 'Serve a monitor on a character device',
    },
    qtest: { value: 'DEV', help: 'Serve qtest; no CPU runs, and only the client moves time' },
    'qtest-log': { value: 'FILE|none', help: "Log qtest's requests and replies" },
  },
  Debugging: {
    gdb: { value: 'DEV', help: 'Serve GDB; a socket listens, on loopback unless a host is given' },
    s: { help: 'The same as -gdb tcp::1234' },
    semihosting: { help: 'Give the guest a console, the time and an exit status through semihosting' },
    'semihosting-config': {
      value: '[enable=on|off][,chardev=ID][,userspace=on][,arg=WORD...][,files=FOLDER]',
      help: "The same, with settings; 'files' lets the guest use the files in one folder",
    },
    trace: {
      value: 'PATTERN[,file=FILE][,fields=on]',
      section: 'trace',
      help: "Show accesses, line changes and resets; try 'help'",
    },
    'trace-vcd': { value: 'FILE', help: 'Write the level of every line as a waveform' },
    d: { value: 'ITEM[,ITEM]', help: 'Show logs: guest_errors, unimp, int' },
    D: { value: 'FILE', help: 'Write logs and traces to a file, and not to standard error' },
    'dump-graph': {
      value: 'FILE',
      help: 'Write the devices, buses and wires as a Mermaid diagram, and exit',
    },
    'dump-header': {
      value: 'TYPE[,prefix=NAME][,PROP=VALUE...]',
      help: "Print a C header of a device's offsets and masks, and exit",
    },
  },
  'For launchers': {
    name: {
      value: '[guest=]NAME[,process=TITLE]',
      section: 'name',
      help: 'Name the machine, and the process',
    },
    uuid: { value: 'UUID', help: 'Set what query-uuid answers' },
    pidfile: { value: 'FILE', help: "Keep the process's id in a file while it runs" },
    msg: {
      value: '[timestamp=on][,guest-name=on]',
      section: 'msg',
      help: 'Put the time or the name in front of messages',
    },
    L: { value: 'FOLDER', help: 'Look for the file of -bios here too' },
    action: {
      value: 'reboot=shutdown|shutdown=pause',
      section: 'action',
      help: 'The same as -no-reboot and -no-shutdown',
    },
    'run-with': { value: 'exit-with-parent=on', help: 'End when the process that started this one has' },
  },
  'Accepted for scripts that were written for QEMU': {
    display: { value: 'none', help: 'There is no display' },
    vga: { value: 'none', help: 'There is no video card' },
    net: { value: 'none', help: 'There is no user-mode network; cards use -netdev and -device' },
    nic: { value: 'none', help: 'There is no user-mode network; cards use -netdev and -device' },
    vnc: { value: 'none', help: 'There is no display to serve' },
    audio: { value: 'none', help: 'There is no sound' },
    audiodev: { value: 'none,id=ID', help: 'There is no sound device' },
    parallel: { value: 'none', help: 'There is no parallel port' },
    accel: {
      value: 'tcg[,translate=off][,tb-size=MIB]|qtest',
      section: 'accel',
      help: 'Emulate instructions, or run no CPU',
    },
    'no-user-config': { help: 'No file is read unless it is named' },
  },
  Help: {
    help: { help: 'Show this help (also -h)' },
    'new-device': {
      value: 'NAME[,bus=mmio|pci|i2c]',
      help: 'Write a folder with a device in TypeScript and its tests, and exit',
    },
    version: { help: 'Show the version' },
  },
} as const satisfies Record<string, Record<string, OptionSpec>>;

type Groups = typeof OPTION_GROUPS;

/** The name of an option, without its dash. */
export type OptionName = { [G in keyof Groups]: keyof Groups[G] }[keyof Groups];

/** Every option by name. */
export const OPTIONS = new Map(Object.values(OPTION_GROUPS).flatMap(Object.entries)) as ReadonlyMap<
  OptionName,
  OptionSpec
>;

/** Other names for options. */
export const ALIASES: ReadonlyMap<string, OptionName> = new Map([
  ['M', 'machine'],
  ['h', 'help'],
]);
