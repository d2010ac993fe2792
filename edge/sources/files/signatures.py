"""Files that are known by their first bytes, and must not be taken for a radar's bare words."""

import re

HDF5 = b"\x89HDF\r\n\x1a\n"
_UNPACK, _AS_CSV = "unpack it first", "export it as CSV"
_AS_ARRAYS, _AS_WAV, _NO_DATA = "save its arrays with numpy.savez", "convert it to WAV", "check the name"
_FOREIGN = {
    rb"PK(\x03\x04|\x05\x06|\x07\x08)": ("a zip archive or a spreadsheet", f"{_UNPACK}, or {_AS_CSV}"),
    rb"\x1f\x8b\x08[\x00-\x1f]": ("a gzip archive", _UNPACK),
    rb"BZh[1-9](1AY&SY|\x17rE8P)": ("a bzip2 archive", _UNPACK),
    rb"\xfd7zXZ\x00|\x5d\x00\x00....\xff{8}|\x5d\x00\x00..\xff{8}": ("an xz or LZMA archive", _UNPACK),
    rb"\x28\xb5\x2f\xfd": ("a Zstandard archive", _UNPACK),
    rb"\x04\x22\x4d\x18": ("an LZ4 archive", _UNPACK),
    rb"7z\xbc\xaf\x27\x1c": ("a 7-Zip archive", _UNPACK),
    rb"Rar!\x1a\x07": ("a RAR archive", _UNPACK),
    rb"(\xd4\xc3|M<)\xb2\xa1|\xa1\xb2(\xc3\xd4|<M)|\n\r\r\n....(M<\+\x1a|\x1a\+<M)": (
        "a packet capture",
        "record with `lifesign record`, or with TI's capture tool",
    ),
    rb"\x80[\x04\x05]\x95....\x00{4}|\x80[\x02-\x05](c(numpy|torch|pandas|joblib|coll)|[}\]]q\x00|\x8a\x0al\xfc)": (
        "a Python pickle",
        f"loading it could run code, so {_AS_ARRAYS}",
    ),
    rb"SQLite format 3\x00": ("an SQLite database", f"give a gallery with --gallery, or {_AS_CSV}"),
    rb"\xd0\xcf\x11\xe0\xa1\xb1": ("an Office file", _AS_CSV),
    rb"PAR1|ARROW1|FEA1|Obj\x01": ("a Parquet, Arrow or Avro table", _AS_CSV),
    rb"CDF[\x01\x02\x05]|SIMPLE  =|Octave-1-[LB]": ("a NetCDF, FITS or Octave file", _AS_ARRAYS),
    rb"TDS[mh]": ("a LabVIEW TDMS file", _AS_CSV),
    rb"#ROSBAG|\x89MCAP": ("a ROS recording", _AS_CSV),
    rb"fLaC|OggS|ID3[\x02-\x04]|FORM....AIF|caff\x00": ("a sound file", _AS_WAV),
    rb"....ftyp|\x1a\x45\xdf\xa3|RIFF....(AVI |WEBP)": ("a video or a compressed sound", _AS_WAV),
    rb"\x89PNG|\xff\xd8\xff[\xdb\xe0\xe1\xee]|GIF8[79]a|II\*\x00\x08\x00|MM\x00\*\x00\x00": ("a picture", _NO_DATA),
    rb"%PDF-": ("a PDF document", _NO_DATA),
    rb"\x7fELF|MSTR": ("a program or a firmware image", _NO_DATA),
    rb"....TFL3": ("a model", "give it with --model"),
}
_CONTAINER_ENDINGS = (".mat", ".npy", ".h5", ".hdf5", ".zip", ".gz", ".tar", ".pkl", ".pickle", ".pt", ".safetensors")


def is_hdf5(head: bytes) -> bool:
    """MATLAB's newest files are too, after a header of their own."""
    return any(head.startswith(HDF5, start) for start in (0, *(512 << power for power in range(7))))


def is_matlab(head: bytes) -> bool:
    return head.startswith(b"MATLAB") or head[124:128] in (b"\x00\x01IM", b"\x01\x00MI")


def refuse_foreign(head: bytes) -> None:
    for pattern, (what, mend) in _FOREIGN.items():
        if re.match(pattern, head, re.DOTALL):
            raise ValueError(f"this is {what}, and no format that lifesign knows; {mend}")


def refuse_damaged_container(ending: str) -> None:
    if ending.lower() in _CONTAINER_ENDINGS:
        raise ValueError(f"this is no whole {ending} file; copy it again, or if it holds bare samples, rename it .bin")
