import type { TypeKind } from './catalog.js';

/** What QEMU 7.2's help lists for RISC-V and x86. A type that is here is found first, so it need not be left out. */
const NAMES: Readonly<Record<TypeKind, string>> = {
  board: `
    isapc microchip-icicle-kit microvm none opentitan pc q35 shakti_c sifive_e sifive_u spike virt x-remote`,
  chardev: `
    file memory msmouse mux null parallel pipe pty qemu-vdagent ringbuf serial socket stdio testdev udp vc
    wctablet`,
  object: `
    authz-list authz-list-file authz-simple can-bus can-host-socketcan colo-compare cryptodev-backend
    cryptodev-backend-builtin cryptodev-vhost-user dbus-vmstate filter-buffer filter-dump filter-mirror
    filter-redirector filter-replay filter-rewriter input-barrier input-linux iothread main-loop
    memory-backend-file memory-backend-memfd memory-backend-ram pr-manager-helper qtest rng-builtin rng-egd
    rng-random secret secret_keyring thread-context throttle-group tls-cipher-suites tls-creds-anon
    tls-creds-psk tls-creds-x509`,
  device: `
    160s33b 320s33b 640s33b AC97 AMDVI-PCI ES1370 VGA ac97 acpi-erst adlib ahci am53c974 amd-iommu
    at25128a-nonjedec at25256a-nonjedec at25df041a at25df321a at25df641 at25fs010 at25fs040 at26df081a
    at26df161a at26df321 at26f004 at45db081d ati-vga bochs-display ccid-card-emulated ccid-card-passthru
    cirrus-vga cs4231a ctucan_pci cxl-downstream cxl-rp cxl-type3 cxl-upstream dc390 e1000 e1000-82540em
    e1000-82544gc e1000-82545em e1000e edu en25f32 en25p32 en25p64 en25q32b en25q64 es1370 floppy gd25q32
    gd25q64 guest-loader gus hda-duplex hda-micro hda-output hv-syndbg hyperv-testdev i2c-ddc i6300esb i8042
    i82550 i82551 i82557a i82557b i82557c i82558a i82558b i82559a i82559b i82559c i82559er i82562 i82801
    i82801b11-bridge ib700 ich9-ahci ich9-intel-hda ich9-usb-ehci1 ich9-usb-ehci2 ich9-usb-uhci1
    ich9-usb-uhci2 ich9-usb-uhci3 ich9-usb-uhci4 ich9-usb-uhci5 ich9-usb-uhci6 ide-cd ide-hd intel-hda
    intel-iommu ioh3420 ipmi-bmc-extern ipmi-bmc-sim ipoctal232 is25lp016d is25lp032 is25lp064 is25lp080d
    is25lp128 is25lp256 is25lq040b is25wp032 is25wp064 is25wp128 is25wp256 isa-applesmc isa-cirrus-vga
    isa-debug-exit isa-debugcon isa-fdc isa-ide isa-ipmi-bt isa-ipmi-kcs isa-parallel isa-serial isa-vga
    ivshmem-doorbell ivshmem-plain kvaser_pci loader lsi lsi53c810 lsi53c895a m25p05 m25p10 m25p128 m25p16
    m25p20 m25p32 m25p40 m25p64 m25p80 m25pe16 m25pe20 m25pe80 m25px32 m25px32-s0 m25px32-s1 m25px64 m45pe10
    m45pe16 m45pe80 mc146818rtc megasas megasas-gen2 mioe3680_pci mptsas1068 mt25ql01g mt25ql02g mt25ql512ab
    mt25qu01g mt25qu02g mt35xu01g mx25l12805d mx25l12855e mx25l1606e mx25l2005a mx25l25635e mx25l25635f
    mx25l25655e mx25l3205d mx25l4005a mx25l6405d mx25l8005 mx66l1g45g mx66l51235f mx66u1g45g mx66u51235f
    n25q00 n25q00a n25q032 n25q032a11 n25q032a13 n25q064 n25q064a11 n25q064a13 n25q128 n25q128a11 n25q128a13
    n25q256a n25q256a11 n25q256a13 n25q512a n25q512a11 n25q512a13 n25q512ax3 ne2k_isa ne2k_pci nec-usb-xhci
    nvdimm nvme nvme-ns nvme-subsys pc-dimm pc-testdev pci-bridge pci-bridge-seat pci-ipmi-bt pci-ipmi-kcs
    pci-ohci pci-serial pci-serial-2x pci-serial-4x pci-testdev pcie-pci-bridge pcie-root-port pcm3680_pci
    pcnet piix3-ide piix3-usb-uhci piix4-ide piix4-usb-uhci pvpanic pvpanic-pci pvrdma pvscsi pxb pxb-cxl
    pxb-pcie qemu-xhci qxl qxl-vga ramfb rocker rtl8139 s25fl016k s25fl064k s25fl129p0 s25fl129p1 s25fl256s0
    s25fl256s1 s25fl512s s25fs512s s25sl004a s25sl008a s25sl016a s25sl032a s25sl032p s25sl064a s25sl064p
    s25sl12800 s25sl12801 s70fl01gs s70fs01gs sb16 scsi-block scsi-cd scsi-generic scsi-hd sd-card sdhci-pci
    secondary-vga sga smbus-ipmi sst25vf016b sst25vf032b sst25vf040b sst25vf080b sst25wf010 sst25wf020
    sst25wf040 sst25wf080 sst25wf512 tpci200 tpm-crb tpm-tis tpm-tis-device tulip u2f-passthru usb-audio
    usb-bot usb-braille usb-ccid usb-ehci usb-host usb-hub usb-kbd usb-mouse usb-mtp usb-net usb-redir
    usb-serial usb-storage usb-tablet usb-uas usb-wacom-tablet vfio-amd-xgbe vfio-calxeda-xgmac vfio-pci
    vfio-pci-igd-lpc-bridge vfio-pci-nohotplug vfio-platform vhost-scsi vhost-scsi-pci vhost-user-blk
    vhost-user-blk-pci vhost-user-fs-device vhost-user-fs-pci vhost-user-gpio-device vhost-user-gpio-pci
    vhost-user-gpu vhost-user-gpu-pci vhost-user-i2c-device vhost-user-i2c-pci vhost-user-input
    vhost-user-input-pci vhost-user-rng vhost-user-rng-pci vhost-user-scsi vhost-user-scsi-pci vhost-user-vga
    vhost-user-vsock-device vhost-user-vsock-pci vhost-vsock-device vhost-vsock-pci virtconsole virtio-9p
    virtio-9p-device virtio-9p-pci virtio-balloon virtio-balloon-device virtio-balloon-pci virtio-blk
    virtio-blk-device virtio-blk-pci virtio-crypto-device virtio-crypto-pci virtio-gpu virtio-gpu-device
    virtio-gpu-gl virtio-gpu-gl-pci virtio-gpu-pci virtio-input-host virtio-input-host-device
    virtio-input-host-pci virtio-iommu virtio-iommu-device virtio-iommu-pci virtio-keyboard
    virtio-keyboard-device virtio-keyboard-pci virtio-mem virtio-mem-pci virtio-mouse virtio-mouse-device
    virtio-mouse-pci virtio-net virtio-net-device virtio-net-pci virtio-pmem virtio-pmem-pci virtio-rng
    virtio-rng-device virtio-rng-pci virtio-scsi virtio-scsi-device virtio-scsi-pci virtio-serial
    virtio-serial-device virtio-serial-pci virtio-tablet virtio-tablet-device virtio-tablet-pci virtio-vga
    virtio-vga-gl virtserialport vmbus-bridge vmcoreinfo vmgenid vmmouse vmware-svga vmxnet3 w25q01jvq w25q256
    w25q32 w25q32dw w25q512jv w25q64 w25q80 w25q80bl w25x10 w25x16 w25x20 w25x32 w25x40 w25x64 w25x80
    x-pci-proxy-dev x3130-upstream xio3130-downstream`,
};

/** Whether QEMU has a type of this name, so that it is no typo. */
export function isQemuType(kind: TypeKind, name: string): boolean {
  const plain = name
    .replace(/^pc-(i440fx|q35)-\d[\d.]+$/, 'pc')
    .replace(/(?<=-pci)(-non)?-transitional$/, '');
  return NAMES[kind].trim().split(/\s+/).includes(plain);
}
