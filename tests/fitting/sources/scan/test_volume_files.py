import gzip

import nibabel
import numpy as np
import pydicom
import pytest
from pydicom.uid import ExplicitVRLittleEndian, MRImageStorage, generate_uid

from boothkit.errors import InputError
from fitting.sources.scan.dicom import read_dicom
from fitting.sources.scan.files import read_scan
from fitting.sources.scan.voxels import read_voxels

BLOCK = np.zeros((24, 20, 16), np.uint16)
BLOCK[4:20, 5:15, 3:9] = 900


def write_series(folder, slices, description="T1"):
    """Sagittal, 3 mm apart towards the left; rows 2 mm apart, down; columns 1 mm apart, back."""
    series = generate_uid()
    (folder / description).mkdir()
    for name, index in enumerate(np.random.default_rng(0).permutation(slices)):
        file = pydicom.Dataset()
        file.file_meta = pydicom.dataset.FileMetaDataset()
        file.file_meta.TransferSyntaxUID = ExplicitVRLittleEndian
        file.SOPClassUID, file.SeriesInstanceUID = MRImageStorage, series
        file.SeriesDescription, file.InstanceNumber = description, name
        file.ImageOrientationPatient, file.PixelSpacing = [0, 1, 0, 0, 0, -1], [2, 1]
        file.ImagePositionPatient = [10 + 3 * int(index), -40, 50]
        file.RescaleSlope, file.RescaleIntercept = 2, -1000
        file.set_pixel_data(BLOCK[index], "MONOCHROME2", 16)
        file.save_as(folder / description / f"IM{name}", enforce_file_format=True)


def test_dicom_slices_are_stacked_by_where_they_are(tmp_path):
    write_series(tmp_path, 24)
    write_series(tmp_path, 3, "scout")
    (tmp_path / "README.txt").write_text("A viewer is on this disc.")
    volume = read_dicom(tmp_path)
    (_, brightest), _ = np.unique(volume.values, return_counts=True)
    corners = nibabel.affines.apply_affine(volume.affine, np.argwhere(volume.values > 0))
    assert (brightest, volume.values.shape) == (800, BLOCK.shape)
    assert corners.min(axis=0) == pytest.approx([-10 - 3 * 19, 40 - 8, 50 - 2 * 14])
    assert corners.max(axis=0) == pytest.approx([-10 - 3 * 4, 40 - 3, 50 - 2 * 5])
    assert "Of 2 series, 'T1'" in read_scan(tmp_path).notes[0]


def test_a_lost_slice_is_bridged_and_mentioned(tmp_path):
    write_series(tmp_path, [n for n in range(24) if n != 9])
    volume = read_dicom(tmp_path)
    assert np.array_equal(volume.values > 0, read_whole(tmp_path).values > 0)
    assert "1 of 24 slices" in volume.notes[0]


def read_whole(folder):
    write_series(folder, 24, "whole")
    return read_dicom(folder / "whole")


def test_many_lost_slices_are_refused(tmp_path):
    write_series(tmp_path, [*range(8), *range(16, 24)])
    with pytest.raises(InputError, match="lacks about 8 of 24"):
        read_scan(tmp_path)


def test_mgz_reads_as_nifti_does(tmp_path):
    affine = np.array([[-2.0, 0, 0, 9], [0, 0, 3, -7], [0, -1, 0, 5], [0, 0, 0, 1]])
    nibabel.MGHImage(BLOCK.astype(np.int16), affine).to_filename(tmp_path / "a.mgz")
    volume = read_voxels(tmp_path / "a.mgz")
    assert np.array_equal(volume.values, BLOCK)
    assert volume.affine == pytest.approx(affine)


def test_an_enormous_volume_is_refused_from_its_header(tmp_path):
    header = nibabel.Nifti1Header()
    header.set_data_shape((2000, 2000, 2000))
    (tmp_path / "a.nii.gz").write_bytes(gzip.compress(header.binaryblock + bytes(4)))
    with pytest.raises(InputError, match="2000x2000x2000 voxels"):
        read_scan(tmp_path / "a.nii.gz")
