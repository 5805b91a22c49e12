// Files as people upload them, made in code. Each is `{ name, mimeType, buffer }`, as a file input takes it.
/* global document, MediaRecorder */
import sharp from 'sharp';

/** From the top of the sky, through the horizon, to the nearest ridge. */
const PALETTES = {
  red: ['#7a1f3d', '#ffab5e', '#c9503c', '#8f2b33', '#4d1424'],
  green: ['#8fd3b0', '#f1fac0', '#5fb36b', '#2f8a4c', '#12502e'],
  blue: ['#123a8c', '#9cc8ff', '#4a7ddb', '#2a52ad', '#12286b'],
};

/** A landscape with a camera's grain, so that it is as hard to compress as a photograph. */
export async function photograph(name, hue, { width = 1600, height = 1067, seed = 1 } = {}) {
  const [sky, horizon, ...ridges] = PALETTES[hue];
  const ridgeOf = (colour, index) => {
    const points = Array.from({ length: 151 }, (_, x) => {
      const waves = [13, 5.3, 1.9].map(
        (length) => (Math.sin(x / length + seed * (index + 2)) * length) / 2.4,
      );
      return `${x},${52 + index * 15 + waves.reduce((sum, wave) => sum + wave)}`;
    });
    return `<polygon fill="${colour}" points="0,100 ${points.join(' ')} 150,100"/>`;
  };
  const scene = `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" viewBox="0 0 150 100" preserveAspectRatio="none">
    <linearGradient id="sky" x2="0" y2="1"><stop stop-color="${sky}"/><stop offset=".6" stop-color="${horizon}"/></linearGradient>
    <rect width="150" height="100" fill="url(#sky)"/>
    <circle cx="${30 + ((seed * 37) % 90)}" cy="32" r="9" fill="#fff6dd"/>${ridges.map(ridgeOf).join('')}</svg>`;
  const noise = { type: 'gaussian', mean: 128, sigma: 10 };
  const grain = { input: { create: { width, height, channels: 3, background: 'grey', noise } } };
  const picture = sharp(Buffer.from(scene)).composite([{ ...grain, blend: 'soft-light' }]);
  return { name, mimeType: 'image/jpeg', buffer: await picture.jpeg({ quality: 92 }).toBuffer() };
}

/** One green page with a line of text. */
export function pdf(name) {
  const content = '0.1 0.7 0.3 rg 0 0 842 595 re f 1 g BT /F 48 Tf 72 480 Td (Annual report) Tj ET';
  const objects = [
    '<< /Type /Catalog /Pages 2 0 R >>',
    '<< /Type /Pages /Kids [3 0 R] /Count 1 >>',
    '<< /Type /Page /Parent 2 0 R /MediaBox [0 0 842 595] /Contents 4 0 R /Resources << /Font << /F 5 0 R >> >> >>',
    `<< /Length ${content.length} >>\nstream\n${content}\nendstream`,
    '<< /Type /Font /Subtype /Type1 /BaseFont /Helvetica >>',
  ];
  let text = '%PDF-1.4\n';
  let table = `xref\n0 ${objects.length + 1}\n0000000000 65535 f \n`;
  objects.forEach((object, index) => {
    table += `${String(text.length).padStart(10, '0')} 00000 n \n`;
    text += `${index + 1} 0 obj\n${object}\nendobj\n`;
  });
  const trailer = `trailer\n<< /Size ${objects.length + 1} /Root 1 0 R >>\nstartxref\n${text.length}\n%%EOF\n`;
  return { name, mimeType: 'application/pdf', buffer: Buffer.from(text + table + trailer) };
}

/** A white square that crosses a blue field, 320 by 180, recorded by the browser that shows `page`. */
export async function video(name, page) {
  const bytes = await page.evaluate(async () => {
    const canvas = Object.assign(document.createElement('canvas'), { width: 320, height: 180 });
    const brush = canvas.getContext('2d');
    const recorder = new MediaRecorder(canvas.captureStream(), { mimeType: 'video/webm;codecs=vp8' });
    const pieces = [];
    recorder.ondataavailable = ({ data }) => data.size > 0 && pieces.push(data);
    recorder.start(100);
    for (let frame = 0; pieces.length < 5; frame++) {
      Object.assign(brush, { fillStyle: '#1440d0' }).fillRect(0, 0, 320, 180);
      Object.assign(brush, { fillStyle: '#ffffff' }).fillRect((frame * 8) % 320, 70, 40, 40);
      await new Promise((resolve) => setTimeout(resolve, 40));
    }
    await new Promise((resolve) => Object.assign(recorder, { onstop: resolve }).stop());
    return [...new Uint8Array(await new Blob(pieces).arrayBuffer())];
  });
  return { name, mimeType: 'video/webm', buffer: Buffer.from(bytes) };
}

/** A second of a tone, as 8-bit PCM. */
export function sound(name) {
  const samples = Buffer.from(Array.from({ length: 8000 }, (_, index) => 128 + 60 * Math.sin(index / 3)));
  const littleEndian = (...numbers) => Buffer.from(Uint32Array.from(numbers).buffer);
  const buffer = Buffer.concat([
    ...[Buffer.from('RIFF'), littleEndian(36 + samples.length), Buffer.from('WAVEfmt ')],
    littleEndian(16, 0x1_0001, 8000, 8000, 0x8_0001),
    ...[Buffer.from('data'), littleEndian(samples.length), samples],
  ]);
  return { name, mimeType: 'audio/wav', buffer };
}

export function note(name, text = name) {
  return { name, mimeType: 'text/plain', buffer: Buffer.from(text) };
}

/** Puts a sample into a node through the API, and gives its record. */
export function store(node, { name, mimeType, buffer }, options = {}) {
  return node.put(buffer, { name, type: mimeType, ...options });
}
