/* What a program does that the processes around it can see. The first argument picks the part. */
#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/uio.h>
#include <unistd.h>

static char buffer[100000];

static void report(const char *call, long result) {
    if (result < 0) fprintf(stderr, "%s: %s\n", call, strerror(errno));
    else fprintf(stderr, "%s = %ld\n", call, result);
}

int main(int argc, char **argv) {
#define PART(name) if (strcmp(argv[1], name) == 0)
    struct pollfd input = {0, POLLIN};
    struct stat status;
    PART("close") {
        write(1, "done\n", 5);
        close(1);
        report("read", read(0, buffer, 9));
    }
    PART("copy") write(1, buffer, read(open(argv[2], O_RDONLY), buffer, 16));
    PART("bytes") for (int i = 0; i < 1000; i++) read(0, buffer, 1);
    PART("poll") {
        poll(&input, 1, -1);
        report("read", read(0, buffer, 4));
    }
    PART("hangup") report("revents", poll(&input, 1, -1) * input.revents);
    PART("lines") {
        memset(buffer, argv[2][0], 99);
        struct iovec line[] = {{buffer, 99}, {"\n", 1}};
        for (int i = 0; i < 5000; i++) writev(1, line, 2);
    }
    PART("sync") report("write", write(open("full", O_WRONLY | O_CREAT | O_SYNC, 0644), "commit\n", 7));
    PART("short") {
        int fd = open("short", O_WRONLY | O_CREAT, 0644);
        report("write", write(fd, buffer, sizeof buffer));
        report("offset", lseek(fd, 0, SEEK_CUR));
        report("pwrite", pwrite(fd, buffer, sizeof buffer, 24));
    }
    PART("fill") {
        int fd = open("fill", O_WRONLY | O_CREAT, 0644), count = 0;
        while (count < 9000 && write(fd, "x", 1) == 1) count++;
        report("bytes", count);
    }
    PART("own") {
        write(1, "first\n", 6);
        report("size", stat("own", &status) + status.st_size);
        write(open("own", O_WRONLY | O_APPEND), "second\n", 7);
    }
    PART("flags") {
        report("append", !!(fcntl(1, F_GETFL) & O_APPEND));
        report("fchmod", fchmod(1, 0644));
        report("futimens", futimens(1, 0));
    }
    PART("refused") {
        report("write", write(1, "x", 1));
        return 3;
    }
    PART("nonblock") {
        fcntl(1, F_SETFL, O_NONBLOCK);
        while (write(1, buffer, 4096) > 0) {}
        report("write", -1);
    }
    PART("map") {
        char *shared = mmap(0, 4096, PROT_READ | PROT_WRITE, MAP_SHARED, open("mapped", O_RDWR), 0);
        shared[0] = 'G';
        write(1, "stored\n", 7);
        read(0, buffer, 1);
        shared[2] = shared[1];
    }
    PART("terminal") {
        report("write", write(0, "", 0));
        report("read", read(2, buffer, 0));
    }
    PART("escape") {
        report("fchmod", fchmod(0, 0777));
        report("reopen for writing", open("/dev/stdin", O_WRONLY));
        report("reopen for reading", open("/dev/stdout", O_RDONLY));
        report("truncate", truncate("/dev/fd/0", 0));
        report("inherited folder", open("/dev/fd/7/secret", O_RDONLY));
        report("memory", open("/proc/self/mem", O_RDONLY));
    }
    return 0;
}
