"""Made stimulation: artifacts and M-waves of several shapes, and EMG to put them on."""

import numpy as np
from scipy import io, signal

from .sessions import MVC, protocol_file

ARTIFACT_UV, M_WAVE_UV, VOLUNTARY_UV = 30_000.0, 1800.0, 110.0


def _bell(ms, at, width):
    return np.exp(-(((ms - at) / width) ** 2) / 2)


def _decay(ms, start, time):
    return (ms >= start) * np.exp(-np.maximum(ms - start, 0) / time)


# Each is a function of the milliseconds since the pulse.
ARTIFACTS = {
    "biphasic": lambda ms: _bell(ms, 0.6, 0.25) - _bell(ms, 1.2, 0.25),
    "monophasic": lambda ms: _decay(ms, 0, 0.8),
    "square": lambda ms: (
        1.0 * ((ms >= 0) & (ms < 0.3)) - ((ms >= 0.3) & (ms < 0.6)) - 0.2 * _decay(ms, 0.6, 1)
    ),
    "long tail": lambda ms: _bell(ms, 0.6, 0.25) - _bell(ms, 1.2, 0.3) - 0.15 * _decay(ms, 1.2, 4),
    "ringing": lambda ms: _decay(ms, 0, 1) * np.sin(2 * np.pi * 0.4 * ms),
}
M_WAVES = {
    "usual": lambda ms: -(ms - 11) * _bell(ms, 11, 2.5),
    "short": lambda ms: -(ms - 7) * _bell(ms, 7, 1.2),
    "long": lambda ms: (
        ((ms > 4) & (ms < 29)) * np.sin(2 * np.pi * (ms - 4) / 25) * np.sin(np.pi * (ms - 4) / 25)
    ),
    "triphasic": lambda ms: (1 - ((ms - 12) / 2.5) ** 2) * _bell(ms, 12, 2.5),
    "damped": lambda ms: _decay(ms, 5, 6) * np.sin(2 * np.pi * (ms - 5) / 12),
    "lopsided": lambda ms: _bell(ms, 9, 1.5) - 0.4 * _bell(ms, 14, 2.5),
}


def pulse_times(frequency_hz, start_s, end_s):
    return np.arange(start_s + 0.00137, end_s, 1 / frequency_hz)


def evoked(
    times_s,
    duration_s,
    rate_hz=2048.0,
    artifact="biphasic",
    m_wave="usual",
    seed=0,
    artifact_uv=ARTIFACT_UV,
    m_wave_uv=M_WAVE_UV,
    variation=0.05,
):
    """Sizes are peak to peak, one for all pulses or one each. The two vary independently."""
    random, total = np.random.default_rng(seed), np.zeros(round(duration_s * rate_hz))
    index = np.floor(times_s * rate_hz + 1e-6).astype(int)[:, None] + np.arange(round(0.06 * rate_hz))
    ms = np.round(1000 * (index / rate_hz - times_s[:, None]), 6)
    for shape, size in ((ARTIFACTS[artifact], artifact_uv), (M_WAVES[m_wave], m_wave_uv)):
        sizes = size * random.normal(1, variation, len(times_s)) / np.ptp(shape(np.arange(0, 60, 0.005)))
        np.add.at(total, index[index < len(total)], (shape(ms) * sizes[:, None])[index < len(total)])
    return total


def noise_emg(duration_s, rate_hz=2048.0, rms=VOLUNTARY_UV, seed=0, band_hz=(40, 160)):
    """Noise with the spectrum of surface EMG."""
    sections = signal.butter(2, band_hz, "bandpass", fs=rate_hz, output="sos")
    values = signal.sosfilt(
        sections, np.random.default_rng([seed, 1]).normal(size=round(duration_s * rate_hz))
    )
    return rms * values / values.std()


def amplifier_noise(duration_s, rate_hz=2048.0, seed=0):
    return np.random.default_rng([seed, 2]).normal(0, 2, round(duration_s * rate_hz))


def real_grid(path):
    """The 64 channels of otb_testfile.mat, in µV at 2048 Hz. Force is steady from 8 to 24 s."""
    data = io.loadmat(path)["Data"]
    return np.asarray(data[0, 0] if data.dtype == object else data, float)[:, :64]


def rms(values):
    return float(np.sqrt(np.nanmean(np.square(values))))


def short_study(folder, frequencies_hz=(35,)):
    """`stimulation-hybrid` for one muscle, with short holds and rests."""
    held = {"hold_s": 2, "rise_s": 1, "settle_s": 0.6}
    current = {"kind": "value", "text": "Current", "field": "current_ma", "unit": "mA", "max": 80}
    stairs = {"kind": "stairs", "levels_pct": [25, 50], "step_s": 0.5, **held}
    block = {"kind": "block", "vary": {"stimulation_hz": list(frequencies_hz)}, "trial": [stairs, current]}
    voluntary = {"kind": "hold", "level_pct": 25, **held}
    return protocol_file(folder, MVC, voluntary, block, analysis=["stimulation"], reading_unit="N")
