import sharp from 'sharp';
import { answerCalls } from './answer-calls.js';

// libvips would otherwise remember a file that it has opened before.
sharp.cache(false);

answerCalls({
  async resize(path, width) {
    const { info } = await sharp(path).resize({ width }).jpeg().toBuffer({ resolveWithObject: true });
    return info.width;
  },
});
