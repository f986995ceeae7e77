// SPDX-License-Identifier: MIT
// A driver for edu. Its folder in /sys has two files. Text written to `buffer` goes to the device by DMA, and
// a read fetches it back in the same way. `factorial` takes a number and gives its factorial. Each waits for
// the device's interrupt, and fails if none comes. virt's RAM is beyond the device's default 28 bits of
// address, so give it dma_mask=0xffffffff.
#include <linux/completion.h>
#include <linux/interrupt.h>
#include <linux/module.h>
#include <linux/pci.h>

enum { IDENTITY = 0x00, FACTORIAL = 0x08, STATUS = 0x20, PENDING = 0x24, ACKNOWLEDGE = 0x64 };
enum { SOURCE = 0x80, DESTINATION = 0x88, COUNT = 0x90, COMMAND = 0x98 };
enum { INTERRUPT_ON_FACTORIAL = 0x80 };
enum { DMA_RUN = 1, DMA_TO_MEMORY = 2, INTERRUPT_ON_DMA = 4 };
enum { BUFFER = 0x40000, MOST_BYTES = 2048 };

struct edu {
	void __iomem *registers;
	struct completion interrupted;
	struct mutex lock;
	char *page;
	dma_addr_t page_address;
	size_t length;
};

static irqreturn_t on_interrupt(int irq, void *context)
{
	struct edu *edu = context;
	u32 causes = readl(edu->registers + PENDING);

	if (!causes)
		return IRQ_NONE; // The line is shared.
	writel(causes, edu->registers + ACKNOWLEDGE);
	complete(&edu->interrupted);
	return IRQ_HANDLED;
}

static int write_and_wait(struct edu *edu, int offset, u32 value)
{
	reinit_completion(&edu->interrupted);
	writel(value, edu->registers + offset);
	return wait_for_completion_timeout(&edu->interrupted, HZ) ? 0 : -ETIMEDOUT;
}

static int transfer(struct edu *edu, u64 source, u64 destination, u32 direction)
{
	writeq(source, edu->registers + SOURCE);
	writeq(destination, edu->registers + DESTINATION);
	writeq(edu->length, edu->registers + COUNT);
	return write_and_wait(edu, COMMAND, DMA_RUN | INTERRUPT_ON_DMA | direction);
}

static ssize_t buffer_store(struct device *device, struct device_attribute *file, const char *text, size_t length)
{
	struct edu *edu = dev_get_drvdata(device);
	int error;

	if (length > MOST_BYTES)
		return -EFBIG;
	mutex_lock(&edu->lock);
	edu->length = length;
	memcpy(edu->page, text, length);
	error = transfer(edu, edu->page_address, BUFFER, 0);
	memset(edu->page, '?', length); // Only the device has the text now.
	mutex_unlock(&edu->lock);
	return error ?: length;
}

static ssize_t buffer_show(struct device *device, struct device_attribute *file, char *text)
{
	struct edu *edu = dev_get_drvdata(device);
	ssize_t result;

	mutex_lock(&edu->lock);
	result = edu->length ? transfer(edu, BUFFER, edu->page_address, DMA_TO_MEMORY) ?: edu->length : 0;
	memcpy(text, edu->page, edu->length);
	mutex_unlock(&edu->lock);
	return result;
}

static ssize_t factorial_store(struct device *device, struct device_attribute *file, const char *text, size_t length)
{
	struct edu *edu = dev_get_drvdata(device);
	u32 number;
	int error = kstrtou32(text, 0, &number);

	if (error)
		return error;
	mutex_lock(&edu->lock);
	error = write_and_wait(edu, FACTORIAL, number);
	mutex_unlock(&edu->lock);
	return error ?: length;
}

static ssize_t factorial_show(struct device *device, struct device_attribute *file, char *text)
{
	struct edu *edu = dev_get_drvdata(device);

	return sysfs_emit(text, "%u\n", readl(edu->registers + FACTORIAL));
}

static DEVICE_ATTR_RW(buffer);
static DEVICE_ATTR_RW(factorial);
static struct attribute *edu_attrs[] = { &dev_attr_buffer.attr, &dev_attr_factorial.attr, NULL };
ATTRIBUTE_GROUPS(edu);

static int probe(struct pci_dev *pci, const struct pci_device_id *id)
{
	struct device *device = &pci->dev;
	struct edu *edu = devm_kzalloc(device, sizeof(*edu), GFP_KERNEL);
	int error;

	if (!edu)
		return -ENOMEM;
	error = pcim_enable_device(pci) ?: pcim_iomap_regions(pci, BIT(0), "edu") ?:
		dma_set_mask_and_coherent(device, DMA_BIT_MASK(32));
	if (error)
		return error;
	edu->registers = pcim_iomap_table(pci)[0];
	if ((readl(edu->registers + IDENTITY) & 0xff) != 0xed)
		return -ENODEV;
	edu->page = dmam_alloc_coherent(device, MOST_BYTES, &edu->page_address, GFP_KERNEL);
	if (!edu->page)
		return -ENOMEM;
	init_completion(&edu->interrupted);
	mutex_init(&edu->lock);
	pci_set_drvdata(pci, edu);
	pci_set_master(pci);
	writel(INTERRUPT_ON_FACTORIAL, edu->registers + STATUS);
	return devm_request_irq(device, pci->irq, on_interrupt, IRQF_SHARED, "edu", edu);
}

static const struct pci_device_id ids[] = { { PCI_DEVICE(0x1234, 0x11e8) }, {} };
MODULE_DEVICE_TABLE(pci, ids);

static struct pci_driver edu_driver = { .name = "edu", .id_table = ids, .probe = probe, .dev_groups = edu_groups };
module_pci_driver(edu_driver);

MODULE_DESCRIPTION("A driver for the edu device");
MODULE_LICENSE("Dual MIT/GPL");
