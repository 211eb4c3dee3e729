#include "go_asm.h"
#include "textflag.h"

// The arithmetic is in float64, as in Go, so that both give the same bits.
TEXT ·decodeAVX2(SB), NOSPLIT, $0-56
	MOVQ         dst+0(FP), DI
	MOVQ         raw+8(FP), SI
	MOVQ         vectors+16(FP), CX
	MOVQ         step+24(FP), DX
	MOVQ         p+32(FP), AX
	VMOVDQU      packing_bytes(AX), X4
	VMOVDQU      packing_keep(AX), X5
	VMOVDQU      packing_moved(AX), X6
	VPBROADCASTD packing_spareBits(AX), X7
	VPBROADCASTD packing_missing(AX), X8
	VBROADCASTSD baseline+40(FP), Y9
	VBROADCASTSD perCount+48(FP), Y10
	MOVL         $0x7FC00000, BX // Missing
	VMOVD        BX, X11
	VPBROADCASTD X11, X11

loop:
	VMOVDQU    (SI), X0
	VPSHUFB    X4, X0, X0
	VPSRLD     $4, X0, X1
	VPAND      X5, X0, X0
	VPAND      X6, X1, X1
	VPOR       X1, X0, X0
	VPSLLVD    X7, X0, X0
	VPSRAVD    X7, X0, X0
	VPCMPEQD   X8, X0, X1
	VCVTDQ2PD  X0, Y0
	VSUBPD     Y9, Y0, Y0
	VMULPD     Y10, Y0, Y0
	VCVTPD2PSY Y0, X0
	VBLENDVPS  X1, X11, X0, X0
	VMOVUPS    X0, (DI)
	ADDQ       DX, SI
	ADDQ       $16, DI
	DECQ       CX
	JNZ        loop
	VZEROUPPER
	RET
