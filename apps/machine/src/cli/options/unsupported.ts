import { t, type Json } from '@qom/properties';
import { badOption } from '../errors.js';

const wordsOf = (text: string): string[] => text.trim().split(/\s+/);

/** QEMU's options, from 7.2 on. One that the command has is found first, so it need not be left out. */
const QEMU_OPTIONS = wordsOf(`
  acpitable add-fd alt-grab append async-teardown audio-help blockdev boot cdrom chroot compat cpu ctrl-grab curses
  daemonize dfilter drive dtb dump-vmstate echr enable-kvm enable-sync-profile fda fdb fsdev full-screen fw_cfg g gdb
  hda hdb hdc hdd icount initrd iscsi jitdump k loadvm mem-path mem-prealloc mtdblock netdev no-fd-bootchk numa
  old-param one-insn-per-tb only-migratable option-rom overcommit perfmap pflash portrait preconfig prom-env rotate runas s sd
  sandbox sdl seed semihosting semihosting-config set shim singlestep smbios snapshot soundhw spice tpmdev usb usbdevice
  virtfs watchdog watchdog-action win2k-hack xen-attach xen-domid xen-domid-restrict`);

const DISK = 'Use -drive file=FILE,if=none,format=raw,id=ID and -device virtio-blk-device,drive=ID.';

/** What to do in place of some of them. */
const INSTEAD: ReadonlyMap<string, string> = new Map([
  ...wordsOf('blockdev cdrom hda hdb hdc hdd sd').map((name) => [name, DISK] as const),
  ['daemonize', 'Run it in the background, with -pidfile.'],
  ['enable-kvm', 'Leave it out: instructions are always emulated.'],
  ['loadvm', 'Use -incoming file:PATH.'],
  ['pflash', 'Use -bios or -device loader.'],
]);

/** Says that something of QEMU's, such as "option '-usb'", is missing here and is no typo. */
export const unsupported = (what: string, instead = ''): Error =>
  badOption(`QEMU's ${what} is not supported. ${instead}`.trimEnd());

/** The error for an option that only QEMU has, if this is one. */
export const unsupportedOption = (name: string): Error | undefined =>
  QEMU_OPTIONS.includes(name) ? unsupported(`option '-${name}'`, INSTEAD.get(name)) : undefined;

/** Items that QEMU takes in options that are here, by option. `d` has log items, and `DEV` short forms. */
const QEMU_ITEMS: Readonly<Record<string, string>> = {
  accel:
    'dirty-ring-size igd-passthru kernel-irqchip kvm-shadow-mem notify-vmexit notify-window one-insn-per-tb',
  chardev: `abstract input-path ipv4 ipv6 keep-alive reconnect reconnect-ms telnet tight tls-authz tls-creds tn3270 to
    websocket`,
  d: 'cpu cpu_reset exec fpu in_asm int invalid_mem mmu nochain op op_ind op_opt out_asm page pcall plugin strace tid trace vpu',
  device: `account-failed account-invalid acpi-index aer any_layout ats backend_defaults class config-wce csum
    ctrl_guest_offloads ctrl_mac_addr ctrl_rx ctrl_rx_extra ctrl_vlan ctrl_vq cyls discard
    discard_granularity duplex emergency-write event_idx extended-state failover failover_pair_id gso
    guest_announce guest_csum guest_ecn guest_rsc_ext guest_tso4 guest_tso6 guest_ufo hash heads host_ecn
    host_mtu host_tso4 host_tso6 host_ufo indirect_desc ioeventfd iommu_platform iothread kbd-throttle lcyls
    lheads lsecs max-bytes max-discard-sectors max-write-zeroes-sectors migrate-extra min_io_size
    modern-pio-notify mq mrg_rxbuf notify_on_empty num-queues opt_io_size packed page-per-vq period
    physical_block_size queue_reset report-discard-granularity request-merging rerror rombar romfile romsize
    rsc_interval rss scsi secs seg-max-adjust share-rw speed status tx use-disabled-flag use-started
    virtio-pci-bus-master-bug-migration wakeup werror write-cache write-zeroes`,
  DEV: 'braille msmouse pty telnet testdev tn3270 udp vc wctablet websocket',
  m: 'maxmem slots',
  machine: `aia-guests boot bus-lock-ratelimit confidential-guest-support default-bus-bypass-iommu dt-compatible i8042
    kernel-irqchip max-fw-size max-ram-below-4g memory memory-encryption pflash0 pflash1 phandle-start pic pit sgx-epc
    smbios-entry-point-type smp x-oem-id x-oem-table-id`,
  object: 'close-action',
  'run-with': 'async-teardown chroot user',
  trace: 'events',
};

/** Refuses an item that an option takes only in QEMU. Call it once the item is known not to be ours. */
export function refuseQemuItem(option: string, item: string): void {
  if (Object.hasOwn(QEMU_ITEMS, option) && wordsOf(QEMU_ITEMS[option]).includes(item.split(/[.:]/)[0]))
    throw unsupported(`'${item}'`);
}

/** Switches of QEMU's boards for hardware that is not here, so that `off` describes the board as it is. */
const ABSENT = wordsOf('acpi hpet iommu-sys nvdimm sata smbus smm usb vmport');
/** Switches that change nothing that a guest or a client can see. */
const HARMLESS = wordsOf('dump-guest-core graphics mem-merge suppress-vmdesc');

/**
 * Judges an item of `-machine` that is no property of the board. It says whether this is one of QEMU's that can
 * be passed over, and refuses one of QEMU's that cannot.
 */
export function isIdleMachineItem(name: string, value: Json): boolean {
  const isOn = (): boolean => t.bool.parse(String(value), `'${name}'`);
  if (name === 'aia' ? value !== 'none' : ABSENT.includes(name) && value !== 'auto' && isOn())
    throw unsupported(`'${name}=${value}'`);
  // An ACLINT has its timer and its machine-level interrupts at the same addresses as the CLINT.
  const isFree = name === 'aclint' || HARMLESS.includes(name);
  if (isFree) isOn();
  refuseQemuItem('machine', name);
  return isFree || name === 'aia' || ABSENT.includes(name);
}

/**
 * Judges an item of `-device` that is no property of its type, in the same way. No firmware here is told an
 * order of booting, and no device has an option ROM or passes SCSI commands on.
 */
export function isIdleDeviceItem(driver: string, name: string, value: Json): boolean {
  const isIdle =
    name === 'bootindex' ||
    (name === 'romfile' && value === '') ||
    (name === 'scsi' && !t.bool.parse(String(value), "'scsi'"));
  // On a user's own device, a word such as 'period' is likelier a slip than QEMU's.
  if (!isIdle && /^(virt|isa-serial|i8042|edu$)/.test(driver)) refuseQemuItem('device', name);
  return isIdle;
}
