// A Multiboot kernel. It reports what its loader gave it, on the screen and on
// COM1, sleeps for a few timer interrupts, and ends the run. See the Makefile.

#include <stdint.h>

#define HEADER_MAGIC 0x1BADB002
#define HEADER_FLAGS 3 // align the modules, and tell the size of memory
#define LOADER_MAGIC 0x2BADB002

__attribute__((section(".multiboot"), used))
static const uint32_t header[] = {HEADER_MAGIC, HEADER_FLAGS, -(HEADER_MAGIC + HEADER_FLAGS)};

// The loader gives no stack, and leaves its magic number in EAX and its information at EBX.
__asm__(
    "    .lcomm stack, 16384\n"
    "    .text\n"
    "    .globl start\n"
    "start:\n"
    "    mov $stack + 16384, %esp\n"
    "    xor %ebp, %ebp\n"
    "    cld\n"
    "    push %ebx\n"
    "    push %eax\n"
    "    call kernel_main\n"
    "1:  cli\n"
    "    hlt\n"
    "    jmp 1b\n");

struct module {
    const char *start, *end, *name;
    uint32_t reserved;
};

struct boot_info {
    uint32_t flags, lower_kib, upper_kib, boot_device;
    const char *command_line;
    uint32_t module_count;
    const struct module *modules;
};

enum { HAS_MEMORY = 1 << 0, HAS_COMMAND_LINE = 1 << 2, HAS_MODULES = 1 << 3 };
enum { PIC_COMMAND = 0x20, PIC_DATA = 0x21, SLAVE_DATA = 0xA1, EXIT_PORT = 0xF4, COM1 = 0x3F8 };

static void outb(uint16_t port, uint8_t value) {
    __asm__ volatile("outb %0, %1" : : "a"(value), "Nd"(port));
}

static uint8_t inb(uint16_t port) {
    uint8_t value;
    __asm__ volatile("inb %1, %0" : "=a"(value) : "Nd"(port));
    return value;
}

enum { COLUMNS = 80, ROWS = 25, GREY_ON_BLACK = 0x0700 };

static volatile uint16_t *const screen = (uint16_t *)0xB8000;
static unsigned cursor;

static void clear_screen(void) {
    for (unsigned cell = 0; cell < COLUMNS * ROWS; cell++)
        screen[cell] = GREY_ON_BLACK | ' ';
}

static void put(char c) {
    enum { LINE_STATUS = 5, READY_TO_SEND = 0x20 };
    while (!(inb(COM1 + LINE_STATUS) & READY_TO_SEND))
        continue;
    outb(COM1, c);

    if (c == '\n')
        cursor += COLUMNS - cursor % COLUMNS;
    else
        screen[cursor++] = GREY_ON_BLACK | (uint8_t)c;
    cursor %= COLUMNS * ROWS;
}

static void print(const char *text) {
    while (*text)
        put(*text++);
}

static void print_number(uint32_t n) {
    if (n >= 10)
        print_number(n / 10);
    put('0' + n % 10);
}

static void report(const struct boot_info *info) {
    if (info->flags & HAS_MEMORY) {
        print_number(info->upper_kib);
        print(" KiB of memory above 1 MiB\n");
    }
    if (info->flags & HAS_COMMAND_LINE) {
        print("Command line: ");
        print(info->command_line);
        put('\n');
    }
    for (uint32_t i = 0; info->flags & HAS_MODULES && i < info->module_count; i++) {
        const struct module *module = &info->modules[i];
        print("Module ");
        print(module->name);
        print(": ");
        for (const char *c = module->start; c < module->end; c++)
            put(*c);
    }
}

struct table_pointer {
    uint16_t limit;
    const void *base;
} __attribute__((packed));

enum { CODE_SELECTOR = 0x08, DATA_SELECTOR = 0x10, TIMER_VECTOR = 32 };

// Loaders differ in their selectors, so a kernel needs its own GDT before it takes an interrupt.
static void load_gdt(void) {
    static uint64_t gdt[] = {0, 0x00CF9A000000FFFF, 0x00CF92000000FFFF};
    const struct table_pointer pointer = {sizeof gdt - 1, gdt};
    __asm__ volatile(
        "    lgdt %0\n"
        "    ljmp %1, $1f\n"
        "1:  mov %2, %%ds\n"
        "    mov %2, %%es\n"
        "    mov %2, %%ss\n"
        : : "m"(pointer), "i"(CODE_SELECTOR), "r"(DATA_SELECTOR));
}

static volatile uint32_t ticks;

__attribute__((interrupt))
static void on_timer(__attribute__((unused)) void *frame) {
    enum { END_OF_INTERRUPT = 0x20 };
    ticks++;
    __asm__ volatile("outb %b0, %1" : : "a"(END_OF_INTERRUPT), "N"(PIC_COMMAND));
}

static void start_timer(void) {
    enum { INTERRUPT_GATE = 0x8E00, INITIALISE = 0x11, SLAVE_ON_IRQ2 = 4, X86_MODE = 1 };
    static uint32_t idt[TIMER_VECTOR + 1][2];
    const uint32_t handler = (uint32_t)on_timer;
    idt[TIMER_VECTOR][0] = CODE_SELECTOR << 16 | (handler & 0xFFFF);
    idt[TIMER_VECTOR][1] = (handler & 0xFFFF0000) | INTERRUPT_GATE;
    const struct table_pointer pointer = {sizeof idt - 1, idt};
    __asm__ volatile("lidt %0" : : "m"(pointer) : "memory");

    // The BIOS has left IRQ 0 at vector 8, which is an exception's in protected mode.
    outb(PIC_COMMAND, INITIALISE);
    outb(PIC_DATA, TIMER_VECTOR);
    outb(PIC_DATA, SLAVE_ON_IRQ2);
    outb(PIC_DATA, X86_MODE);
    outb(PIC_DATA, 0xFE); // mask all but the timer
    outb(SLAVE_DATA, 0xFF);
}

void kernel_main(uint32_t magic, const struct boot_info *info) {
    clear_screen();
    if (magic != LOADER_MAGIC) {
        print("This kernel needs a Multiboot loader\n");
        outb(EXIT_PORT, 1);
        return;
    }
    print("Hello from a Multiboot kernel\n");
    report(info);

    load_gdt();
    start_timer();
    while (ticks < 3)
        __asm__ volatile("sti; hlt; cli");
    print_number(ticks);
    print(" timer interrupts\n");
    outb(EXIT_PORT, 0);
}
