"""Made signals whose conduction velocity or neuromechanical delay is known."""

import numpy as np

RATE_HZ = 2048.0


def emg_like(samples, random, channels=1, rate_hz=RATE_HZ):
    """Spectra of noise shaped as surface EMG is (Shwedyk's model, with corners at 60 and 120 Hz)."""
    hz = np.fft.rfftfreq(samples, 1 / rate_hz)[:, None]
    shape = hz / np.sqrt(hz**2 + 60**2) / (hz**2 + 120**2)
    return np.fft.rfft(random.normal(size=(samples, channels)), axis=0) * shape


def travelling(m_per_s, places_mm, seconds=2.0, seed=0, noise_db=-20, rate_hz=RATE_HZ):
    """Monopolar electrodes at these distances along the fibres, each with white noise of its own."""
    random, samples = np.random.default_rng(seed), round(seconds * rate_hz)
    late_s = np.asarray(places_mm) / 1000 / m_per_s
    turns = np.exp(-2j * np.pi * np.outer(np.fft.rfftfreq(samples, 1 / rate_hz), late_s))
    wave = np.fft.irfft(emg_like(samples, random, 1, rate_hz) * turns, samples, axis=0)
    return wave / wave.std() + 10 ** (noise_db / 20) * random.normal(size=wave.shape)


def modulated_trains(cycle_hz, seconds, units=12, seed=0, depth=0.3, jitter_s=0.004):
    """Firing times of units that integrate a rate of 8 to 14 Hz × (1 + depth × sin)."""
    random, time_s = np.random.default_rng(seed), np.arange(0, seconds, 0.0005)
    effort = time_s + depth * (1 - np.cos(2 * np.pi * cycle_hz * time_s)) / (2 * np.pi * cycle_hz)
    trains_s = []
    for rate_hz in np.linspace(8, 14, units):
        train_s = np.interp(np.arange(random.uniform(), rate_hz * effort[-1]), rate_hz * effort, time_s)
        train_s = np.sort(train_s + random.normal(0, jitter_s, len(train_s)))
        trains_s.append(train_s[(train_s > 0) & (train_s < seconds - 0.01)])
    return trains_s


def late_sinusoid(time_s, cycle_hz, delay_s, mean=10.0, peak_to_peak=5.0):
    """The force that follows `modulated_trains` by the delay."""
    return mean + peak_to_peak / 2 * np.sin(2 * np.pi * cycle_hz * (time_s - delay_s))
