// frames echo|ask INTERFACE COUNT: one side sends numbered Ethernet frames, and the other sends each one back.
#include <arpa/inet.h>
#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <net/if.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/socket.h>

// The EtherType that IEEE 802 keeps for experiments.
#define TYPE 0x88b5

static void check(int ok, const char *what) {
  if (ok) return;
  perror(what);
  exit(1);
}

int main(int argc, char **argv) {
  check(argc == 4, "usage");
  int asks = !strcmp(argv[1], "ask"), count = atoi(argv[3]);
  int fd = socket(AF_PACKET, SOCK_DGRAM, 0);
  check(fd >= 0, "socket");
  struct ifreq request = {.ifr_flags = IFF_UP};
  strncpy(request.ifr_name, argv[2], IFNAMSIZ - 1);
  check(!ioctl(fd, SIOCGIFINDEX, &request), "index");
  struct sockaddr_ll peer = {AF_PACKET, htons(TYPE), request.ifr_ifindex, .sll_halen = ETH_ALEN};
  request.ifr_flags = IFF_UP;
  check(!ioctl(fd, SIOCSIFFLAGS, &request), "up");
  check(!bind(fd, (struct sockaddr *)&peer, sizeof peer), "bind");
  // The first frame is a broadcast, and each later one goes to whoever sent the last.
  memset(peer.sll_addr, 0xff, ETH_ALEN);
  puts("ready");
  fflush(stdout);

  for (int i = 0; i < count; i++) {
    char out[ETH_DATA_LEN], in[ETH_DATA_LEN];
    int length = ETH_DATA_LEN - i;
    socklen_t size = sizeof peer;
    memset(out, 'a' + i % 26, length);
    if (asks) check(sendto(fd, out, length, 0, (struct sockaddr *)&peer, sizeof peer) == length, "send");
    check(recvfrom(fd, in, sizeof in, 0, (struct sockaddr *)&peer, &size) == length && !memcmp(in, out, length), "receive");
    if (!asks) check(sendto(fd, in, length, 0, (struct sockaddr *)&peer, sizeof peer) == length, "echo");
  }
  printf("%d frames\n", count);
}
