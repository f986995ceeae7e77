// SPDX-License-Identifier: MIT
// A driver for crc-card. Write bytes to the file `crc` in its folder in /sys, and read their CRC-32 from it.
#include <linux/bitfield.h>
#include <linux/completion.h>
#include <linux/interrupt.h>
#include <linux/module.h>
#include <linux/pci.h>

#include "crc-card.h" // Generated from the model. No offset, mask or id is written here.

struct card {
	void __iomem *registers;
	struct completion finished;
	struct mutex lock;
	void *page;
	dma_addr_t page_address;
	u32 status, crc;
};

// Acknowledges the end of a job, and says whether there was one.
static bool collect(struct card *card)
{
	u32 status = readl(card->registers + CRC_CARD_STATUS);

	if (!status)
		return false;
	writel(status, card->registers + CRC_CARD_STATUS);
	card->status = status;
	complete(&card->finished);
	return true;
}

static irqreturn_t on_interrupt(int irq, void *card)
{
	return IRQ_RETVAL(collect(card));
}

static int run_job(struct device *device, struct card *card, size_t length)
{
	reinit_completion(&card->finished);
	writeq(card->page_address, card->registers + CRC_CARD_SOURCE);
	writel(FIELD_PREP(CRC_CARD_JOB_LENGTH, length) | CRC_CARD_JOB_BUSY, card->registers + CRC_CARD_JOB);
	if (!wait_for_completion_timeout(&card->finished, HZ)) {
		if (!collect(card))
			return -ETIMEDOUT;
		dev_err(device, "an interrupt was lost\n");
	}
	if (card->status & CRC_CARD_STATUS_FAILED)
		return -EIO;
	card->crc = readl(card->registers + CRC_CARD_RESULT);
	return 0;
}

static ssize_t crc_store(struct device *device, struct device_attribute *file, const char *bytes, size_t length)
{
	struct card *card = dev_get_drvdata(device);
	int error;

	mutex_lock(&card->lock);
	memcpy(card->page, bytes, length); // sysfs passes a page at most.
	error = run_job(device, card, length);
	mutex_unlock(&card->lock);
	return error ?: length;
}

static ssize_t crc_show(struct device *device, struct device_attribute *file, char *text)
{
	struct card *card = dev_get_drvdata(device);

	return sysfs_emit(text, "%08x\n", card->crc);
}

static DEVICE_ATTR_RW(crc);
static struct attribute *card_attrs[] = { &dev_attr_crc.attr, NULL };
ATTRIBUTE_GROUPS(card);

static int probe(struct pci_dev *pci, const struct pci_device_id *id)
{
	struct device *device = &pci->dev;
	struct card *card = devm_kzalloc(device, sizeof(*card), GFP_KERNEL);
	int error;

	if (!card)
		return -ENOMEM;
	error = pcim_enable_device(pci) ?: pcim_iomap_regions(pci, BIT(CRC_CARD_REGISTERS_BAR), KBUILD_MODNAME) ?:
		dma_set_mask_and_coherent(device, DMA_BIT_MASK(64));
	if (error)
		return error;
	card->registers = pcim_iomap_table(pci)[CRC_CARD_REGISTERS_BAR];
	card->page = dmam_alloc_coherent(device, PAGE_SIZE, &card->page_address, GFP_KERNEL);
	if (!card->page)
		return -ENOMEM;
	init_completion(&card->finished);
	mutex_init(&card->lock);
	pci_set_drvdata(pci, card);
	pci_set_master(pci);
	return devm_request_irq(device, pci->irq, on_interrupt, IRQF_SHARED, KBUILD_MODNAME, card);
}

static const struct pci_device_id ids[] = { { PCI_DEVICE(CRC_CARD_PCI_VENDOR, CRC_CARD_PCI_DEVICE) }, {} };
MODULE_DEVICE_TABLE(pci, ids);

static struct pci_driver card_driver = {
	.name = KBUILD_MODNAME, .id_table = ids, .probe = probe, .dev_groups = card_groups,
};
module_pci_driver(card_driver);

MODULE_DESCRIPTION("A driver for crc-card");
MODULE_LICENSE("Dual MIT/GPL");
