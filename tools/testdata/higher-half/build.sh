# Builds kernel.elf and kernel.bin in the current folder, with the compiler and flags that follow.
set -e
cp "${0%/*}/load.asm" "${0%/*}/entry.S" "${0%/*}/kernel.c" .
"$@" -m32 -ffreestanding -fno-pie -fno-stack-protector -fcf-protection=none -c entry.S kernel.c
ld -m elf_i386 -n -Ttext 0xC0008000 -e start -z noexecstack -o kernel.elf entry.o kernel.o 2>ld.log
objcopy -O binary -j .text -j .data kernel.elf kernel.bin
