# Where the host's compiler does not make x86 ELF files, as on macOS: make CC=i686-elf-gcc LD=i686-elf-ld
CFLAGS = -m32 -march=i686 -O0 -g -Wall -Wextra -MMD -ffreestanding -fno-pie -fno-stack-protector -mgeneral-regs-only
ASFLAGS = -m32 -g
OBJECTS = start.o $(patsubst %.c,%.o,$(wildcard *.c))

kernel.elf: $(OBJECTS) kernel.ld
	$(LD) -m elf_i386 -z noexecstack -T kernel.ld -o $@ $(OBJECTS)

run debug: kernel.elf
	bootlab $@ kernel.elf

test: kernel.elf
	bootlab test .

clean:
	rm -f *.o *.d kernel.elf

.PHONY: run debug test clean

-include $(wildcard *.d)
