"""The files in which Linux describes USB devices."""


class Sysfs:
    def __init__(self, root):
        self.root = root

    def write(self, folder, **values):
        (self.root / folder).mkdir(parents=True, exist_ok=True)
        for name, value in values.items():
            (self.root / folder / name).write_text(f"{value}\n")

    def plug(self, socket, usb_id, address=2, speed=480, **strings):
        vendor, product = usb_id.split(":")
        numbers = {"busnum": socket.partition("-")[0], "devnum": address, "speed": speed}
        folder = f"bus/usb/devices/{socket}"
        self.write(folder, idVendor=vendor, idProduct=product, **numbers, **strings)

    def limit_usbfs(self, megabytes):
        self.write("module/usbcore/parameters", usbfs_memory_mb=megabytes)

    def link(self, node, socket):
        """Make a node such as class/video4linux/video0 an interface of the device at a socket."""
        self.write(interface := f"bus/usb/devices/{socket}/{socket}:1.0")
        self.write(node)
        (self.root / node / "device").symlink_to(self.root / interface)
