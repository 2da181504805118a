#!/bin/busybox sh
# The init of the Linux workloads. The benchmark takes the time as each line of output appears.
/bin/busybox --install -s /bin
mount -t devtmpfs dev /dev
mount -t proc proc /proc
echo "the shell is ready"
runs=0
while [ $runs -lt 1000 ] && /bin/true; do runs=$((runs + 1)); done
echo "true ran $runs times"
dd if=/dev/zero bs=512 count=200000 | cat >/dev/null
poweroff -f
