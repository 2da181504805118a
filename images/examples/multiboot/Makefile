# Where the host's compiler does not make x86 ELF files: make CC=i686-elf-gcc LD=i686-elf-ld
CFLAGS = -m32 -march=i686 -O1 -g -Wall -Wextra -ffreestanding -fno-pie -fno-stack-protector -mgeneral-regs-only

kernel.elf: kernel.o kernel.ld
	$(LD) -m elf_i386 -T kernel.ld -o $@ kernel.o

run: kernel.elf
	bootlab run kernel.elf --append hello --module greeting.txt --print serial

clean:
	rm -f kernel.o kernel.elf

.PHONY: run clean
