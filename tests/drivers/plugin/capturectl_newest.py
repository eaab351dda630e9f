from pydantic import Field

from drivers import Camera, CameraSettings, ConfigPath, Shot, TemporaryFault


class NewestSettings(CameraSettings):
    folder: ConfigPath = Field(description="Where the camera's own software saves photographs.")


class NewestCamera(Camera):
    """The newest JPEG in a folder."""

    settings: NewestSettings

    def _open(self) -> None:
        self._check()

    def _check(self) -> None:
        if not self.settings.folder.is_dir():
            raise TemporaryFault(f"{self.settings.folder} is missing.", "Mount the share.")

    def _download(self, shot: Shot) -> bytes:
        photos = self.settings.folder.glob("*.jpg")
        return max(photos, key=lambda path: path.stat().st_mtime).read_bytes()
