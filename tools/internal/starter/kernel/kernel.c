#include <stdint.h>

enum { COM1 = 0x3F8, LINE_STATUS = COM1 + 5, READY_TO_SEND = 0x20 };
enum { PAGE_SIZE = 4096, ENTRIES = 1024, PRESENT = 1, WRITABLE = 2 };

static _Alignas(PAGE_SIZE) uint32_t page_directory[ENTRIES], page_table[ENTRIES];

static void outb(uint16_t port, uint8_t value) {
    __asm__ volatile("outb %0, %1" : : "a"(value), "Nd"(port));
}

static uint8_t inb(uint16_t port) {
    uint8_t value;
    __asm__ volatile("inb %1, %0" : "=a"(value) : "Nd"(port));
    return value;
}

void print(const char *text) {
    for (; *text != '\0'; text++) {
        while (!(inb(LINE_STATUS) & READY_TO_SEND))
            continue;
        outb(COM1, *text);
    }
}

// Maps the first 4 MiB to themselves. Page 0 is left out, so that a null pointer faults.
static void enable_paging(void) {
    for (uint32_t page = 1; page < ENTRIES; page++)
        page_table[page] = page * PAGE_SIZE | PRESENT | WRITABLE;
    page_directory[0] = (uint32_t)page_table | PRESENT | WRITABLE;

    uint32_t cr0;
    __asm__ volatile("mov %0, %%cr3" : : "r"(page_directory) : "memory");
    __asm__ volatile("mov %%cr0, %0" : "=r"(cr0));
    __asm__ volatile("mov %0, %%cr0" : : "r"(cr0 | 1u << 31) : "memory");
}

void kernel_main(void) {
    enable_paging();
    print("Hello from the kernel!\n");
}
